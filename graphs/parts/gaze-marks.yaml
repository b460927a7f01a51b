lazo: 1
title: Looks at five marks, then blinks on request
about: Spoken instructions for a calibration of gaze. Each is a cue, from which latency is counted.
params:
  language: {default: en, options: [en, es], help: The language of the instructions}
  rounds: {default: 2, help: How often each outer mark is looked at}
  look: {default: 1.5s, help: How long each look lasts}
nodes:
  operator: {type: operator}
  steps:
    type: sequence
    in: {operator: operator}
    end-run: false
    steps:
      - {send: look-centre, text: "+", for: 4s}
      - each: {mark: [{side: left, sign: "←"}, {side: right, sign: "→"}, {side: up, sign: "↑"}, {side: down, sign: "↓"}]}
        repeat: $rounds
        order: balanced
        steps: [{send: "look-{mark.side}", text: "{mark.sign}", for: $look}, {send: look-centre, text: "+", for: $look}]
      - {repeat: 4, steps: [{send: blink, text: "•", for: [2.5s, 3s]}]}
      - {send: look-freely, text: " ", for: 2s}
  voice:
    type: player
    in: steps
    language: $language
    sounds:
      look-centre: {say: {en: Centre, es: Centro}}
      look-left: {say: {en: Left, es: Izquierda}}
      look-right: {say: {en: Right, es: Derecha}}
      look-up: {say: {en: Up, es: Arriba}}
      look-down: {say: {en: Down, es: Abajo}}
      blink: {say: {en: Blink, es: Parpadee}}
      look-freely: {say: {en: Thank you, es: Gracias}}
  ears: {type: audio-out, in: {sound: voice, onsets: voice.onsets}}
outputs: {cues: ears.played, steps: steps}
