lazo: 1
title:
  en: Yes or no by attending to one sound or ignoring it
  es: Sí o no atendiendo a un sonido o ignorándolo
about: Takes a model from attention-train-one-sound.
extends: attention-ask

set:
  ears.card.two-ears: false
  voice.sounds.welcome: {say: {en: Answer by listening to the sound or by ignoring it., es: Responda escuchando el sonido o ignorándolo.}}
  voice.sounds.for-yes-sound: {say: {en: "For yes, listen.", es: "Para sí, escuche."}}
  voice.sounds.for-no-sound: {say: {en: "For no, listen.", es: "Para no, escuche."}}
  voice.sounds.for-yes-nothing: {say: {en: "For yes, ignore it.", es: "Para sí, ignórelo."}}
  voice.sounds.for-no-nothing: {say: {en: "For no, ignore it.", es: "Para no, ignórelo."}}
