lazo: 1
title:
  en: Training with three sounds
  es: Entrenamiento con tres sonidos
about: A low and a high tone on the left and one on the right, each at its own rate. Ask with attention-ask-three-sounds.
extends: attention-train

params:
  streams:
    default:
      left-low: {ear: left, carrier: 500Hz, modulation: am, rates: 37Hz}
      left-high: {ear: left, carrier: 3kHz, modulation: am, rates: 43Hz}
      right: {ear: right, carrier: 1.2kHz, modulation: am, rates: 40Hz}
  markers: {default: [attend-left-low, attend-left-high, attend-right]}
  trials: {default: 30}

set:
  voice.sounds.attend-left-low: {say: {en: Listen to the low tone on the left., es: Escuche el tono grave de la izquierda.}}
  voice.sounds.attend-left-high: {say: {en: Listen to the high tone on the left., es: Escuche el tono agudo de la izquierda.}}
