lazo: 1
extends: band-training
title: Training beta up, while theta stays low
about: >
  The theta/beta protocol. A soft tone sounds while beta is strong, unless theta is in its top fifth or muscle is
  active. During a run, change the share as `reward.share`.

params:
  reward: [15Hz, 20Hz]
  inhibit: [[4Hz, 8Hz]]

nodes:
  inhibited: {share: 0.2}
