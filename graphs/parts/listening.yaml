lazo: 1
title: The stories and the wiring that training and asking share
about: Included by attention-train and attention-ask, through their prompts.
include: presenting
params:
  language:
    label: {en: Spoken language, es: Idioma hablado}
    default: en
    options: [en, es]
    help: The language of the instructions and the stories
  prompts: {default: null, help: "A folder of your own instructions, each named for its label, such as welcome.wav"}
  left-story: {default: null, help: Your own recording for the left ear}
  right-story: {default: null, help: Your own recording for the right ear}
nodes:
  eeg: {type: input, in: {sound: heard, instructions: cues}}
  stories: {use: two-stories, in: steps, language: $language, left: $left-story, right: $right-story}
