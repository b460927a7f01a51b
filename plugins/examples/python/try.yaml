lazo: 1
title: Trying example-size
nodes:
  eeg: {type: input, channels: [O1, O2]}
  alpha: {type: filter, in: eeg, band: [8Hz, 12Hz]}
  mine: {type: example-size, in: alpha}
record: [alpha, mine, mine.rises]
results: {rises: mine.rises}
views:
  - {kind: trend, of: mine, title: example-size}
  - {kind: log, of: mine.rises, title: Rises}
