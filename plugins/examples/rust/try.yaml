lazo: 1
title: Trying example-rms
nodes:
  eeg: {type: input, channels: [O1, O2]}
  alpha: {type: filter, in: eeg, band: [8Hz, 12Hz]}
  mine: {type: example-rms, in: alpha, window: 500ms}
record: [alpha, mine]
views:
  - {kind: trend, of: mine, title: example-rms}
