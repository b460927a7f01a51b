lazo: 1
extends: band-training
title:
  en: Training beta up, while theta stays low
  es: Aumentar beta sin que suba theta
question:
  en: For how much of the time was beta strong while theta stayed low?
  es: ¿Durante cuánto tiempo fue beta alta y theta baja?
about:
  en: >
    The theta/beta protocol. A soft tone sounds while beta is strong, unless theta is in its top fifth or muscle is
    active. The share can be changed during a run.
  es: >
    El protocolo theta/beta. Suena un tono suave mientras beta es alta, salvo que theta esté en su quinto superior o
    haya actividad muscular. La proporción se puede cambiar sobre la marcha.

params:
  reward: [15Hz, 20Hz]
  inhibit: [[4Hz, 8Hz]]

nodes:
  inhibited: {share: 0.2}
