lazo: 1
title: Trying example-crossing
nodes:
  eeg: {type: input, channels: [O1]}
  alpha: {type: filter, in: eeg, band: [8Hz, 12Hz]}
  mine: {type: example-crossing, in: alpha, threshold: 5uV}
record: [alpha, mine]
results: {crossings: mine.crossings}
views:
  - {kind: log, of: mine, title: example-crossing}
