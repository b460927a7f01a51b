lazo: 1
title: More features of a listening trial
params:
  kind: {options: [evoked-peaks, wavelet, band-powers], help: Which features}
  trial: {help: The length of a trial}
inputs: [signal, onsets]
nodes:
  epochs:
    type: epochs
    in: {signal: signal, onsets: onsets}
    window: {choose: $kind, band-powers: [0s, $trial], else: [0s, 1s]}
  features:
    choose: $kind
    evoked-peaks:
      type: evoked-peaks
      in: epochs
      peaks: {N1: {window: [80ms, 150ms], sign: negative}, P2: {window: [150ms, 275ms], sign: positive}}
    wavelet: {type: wavelet, in: epochs, up-to: 8Hz}
    band-powers: {type: band-powers, in: epochs, bands: {theta: [4Hz, 8Hz], alpha: [8Hz, 13Hz], beta: [13Hz, 30Hz]}}
outputs: {out: features}
