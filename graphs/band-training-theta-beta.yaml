lazo: 1
extends: band-training
title:
  en: Training beta up, while theta stays low
  es: Aumentar beta sin que suba theta
question:
  en: For how much of the time was beta strong while theta stayed low?
  es: ¿Durante cuánto tiempo fue beta alta y theta baja?
about: >
  The theta/beta protocol. A soft tone sounds while beta is strong, unless theta is in its top fifth or muscle is
  active. During a run, change the share as `reward.share`.

params:
  reward: [15Hz, 20Hz]
  inhibit: [[4Hz, 8Hz]]

nodes:
  inhibited: {share: 0.2}
