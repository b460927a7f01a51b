lazo: 1
title: What the subject of an oddball is told
about: Included by oddball-assess.
params:
  task:
    label: {en: Task, es: Tarea}
    default: count
    options: [count, imagine]
    help: "What to do at a target: count it, or imagine a movement"
  language:
    label: {en: Spoken language, es: Idioma hablado}
    default: en
    options: [en, es]
    help: The language of the instructions
  prompts: {default: null, help: "A folder of your own instruction.wav, task.wav and thanks.wav"}
nodes:
  steps: {type: sequence, in: {in: said, operator: operator, unless: onsets.outside}}
  said: {type: feedback, in: voice.done, like: events, delay: 20ms}
  voice:
    type: player
    in: steps
    language: $language
    prompts: $prompts
    sounds:
      instruction:
        say:
          choose: $sense
          hearing: {en: You will hear many sounds. Listen for this one., es: Va a oír muchos sonidos. Fíjese en este.}
          touch: {en: You will feel many vibrations. Notice this one., es: Va a sentir muchas vibraciones. Fíjese en esta.}
      task:
        say:
          choose: $task
          count: {en: Count in silence each time that it comes., es: Cuente en silencio cada vez que llegue.}
          imagine: {en: "Each time that it comes, imagine closing your hand.", es: "Cada vez que llegue, imagine que cierra la mano."}
      thanks: {say: {en: We have finished. Thank you., es: Hemos terminado. Gracias.}}
