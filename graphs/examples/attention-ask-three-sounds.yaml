lazo: 1
title:
  en: One of three answers by auditory attention
  es: Una de tres respuestas mediante la atención auditiva
about: Takes a model from attention-train-three-sounds. Each sound stands for one word of `meanings`.
extends: attention-ask

params:
  meanings: {default: ["yes", "no", unsure]}
  limit: {default: 12min}

set:
  voice.sounds.for-yes-left-low: {say: {en: "For yes, left and low.", es: "Para sí, izquierda y grave."}}
  voice.sounds.for-yes-left-high: {say: {en: "For yes, left and high.", es: "Para sí, izquierda y agudo."}}
  voice.sounds.for-no-left-low: {say: {en: "For no, left and low.", es: "Para no, izquierda y grave."}}
  voice.sounds.for-no-left-high: {say: {en: "For no, left and high.", es: "Para no, izquierda y agudo."}}
  voice.sounds.for-unsure-left-low: {say: {en: "If unsure, left and low.", es: "Si duda, izquierda y grave."}}
  voice.sounds.for-unsure-left-high: {say: {en: "If unsure, left and high.", es: "Si duda, izquierda y agudo."}}
  voice.sounds.for-unsure-right: {say: {en: "If unsure, attend right.", es: "Si duda, atienda a la derecha."}}
  voice.sounds.confirm-unsure: {say: {en: You answered that you are unsure., es: Ha respondido que duda.}}
  voice.sounds.answer-unsure: {say: {en: You are unsure., es: No lo sabe con certeza.}}
