lazo: 1
title: What the subject is told in training
about: Included by attention-train.
include: listening
nodes:
  steps: {type: sequence, in: {in: said, unless: onsets.outside, operator: operator}}
  cues: {type: feedback, in: train.cues, like: events, fields: [configuration], delay: 20ms}
  spoken: {type: pick, in: voice.done, labels: {welcome: welcome, trained: trained, feedback: [hit, miss, unscored], instruction: any}}
  said: {type: feedback, in: spoken, like: events, delay: 20ms}
  voice:
    type: player
    in: {in: [steps, cues]}
    language: $language
    prompts: $prompts
    sounds:
      welcome:
        say:
          en: Each ear will hear its own sound. Keep still, and listen only to the side that I name.
          es: Cada oído oirá un sonido distinto. No se mueva, y escuche solo el lado que le indique.
      attend-left: {say: {en: Listen to the left., es: Escuche a la izquierda.}, ear: left}
      attend-right: {say: {en: Listen to the right., es: Escuche a la derecha.}, ear: right}
      hit: {say: {en: Good., es: Bien.}}
      miss: {say: {en: Keep trying., es: Siga intentándolo.}}
      unscored: {say: {en: Thank you., es: Gracias.}}
      trained: {say: {en: The training is over., es: El entrenamiento ha terminado.}}
