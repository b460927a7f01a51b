lazo: 1
title:
  en: Training with one sound, attended or ignored
  es: Entrenamiento con un sonido, atendido o ignorado
question:
  en: Does the EEG show whether the participant attends to the sound?
  es: ¿Muestra el EEG si el participante atiende al sonido?
about: For a subject who hears with one ear, or cannot tell the sides apart. Ask with attention-ask-one-sound.
extends: attention-train

params:
  streams: {default: {sound: {ear: both, carrier: 1kHz, modulation: am, rates: 40Hz}}}
  markers: {default: [attend-sound, attend-nothing]}

set:
  ears.card.two-ears: false
  train.classes: [sound, nothing]
  voice.sounds.welcome: {say: {en: Keep still. I will tell you when to listen., es: No se mueva. Le diré cuándo escuchar.}}
  voice.sounds.attend-sound: {say: {en: Listen to the sound., es: Escuche el sonido.}}
  voice.sounds.attend-nothing: {say: {en: Ignore the sound., es: Ignore el sonido.}}
