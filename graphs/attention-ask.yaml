lazo: 1
title: Yes or no by auditory attention
about: >
  Speaks each question, then plays the trained sounds until the subject's attention gives a clear answer or time runs
  out. The sides for yes and no change from trial to trial, so only a subject who follows can answer. Wear headphones.

params:
  model: {help: "The model.json from attention-train, or its run folder"}
  questions: {default: null, help: "A text or CSV file, or a list; without any, the operator types them"}
  accuracy: {default: 95%, help: How likely an answer must be to be the one meant}
  false-answers: {default: 1%, help: The share of questions that may get an answer when none is meant}
  limit: {default: 6min, help: The most stimulation for one question}
  rule: {default: sequential, options: [sequential, snr, fixed], help: "`snr` is the patent's 10 dB rule, which answers noise"}
  confirm-all: {default: false, help: Whether every question is critical}
  meanings: {default: ["yes", "no"], help: What the subject can answer}
  patience: {default: 10min, help: How long to wait for the operator's next question}
  port: {default: null, help: A serial port that gets each action}
  codes: {default: null, help: "What the port gets, such as {nurse: 1}; by default each action as a line of text"}
  lsl: {default: null, help: The name of an LSL stream that gets each action}
  program: {default: null, help: "A program that gets each action and its question as arguments; needs --allow-program"}
  channels: {default: [Cz, Pz, Fpz], help: "The electrodes, as in training"}
  exclude: {default: [], help: Channels to leave out}
  reference: {default: none, help: As in training}
  features: {default: none, options: [none, evoked-peaks, wavelet, band-powers], help: As in training}
  language: {default: en, options: [en, es], help: The language of the instructions and the stories}
  prompts: {default: null, help: "A folder of your own instructions, such as for-yes-left.wav"}
  left-story: {default: null, help: Your own recording for the left ear}
  right-story: {default: null, help: Your own recording for the right ear}
  mains: {default: [50Hz, 60Hz], help: The mains frequency}
  trial: {default: 12s, help: The length of a trial}

nodes:
  eeg: {type: input, channels: $channels, exclude: $exclude, reference: $reference, quality: flag, in: {sound: heard, instructions: cues}}
  heard: {type: feedback, in: ears, like: sound, delay: 20ms}
  to-say: {type: pick, in: [ask.cues, decide.cues]}
  cues: {type: feedback, in: to-say, like: events, delay: 20ms}
  looks: {type: feedback, in: decide.looks, like: events, delay: 20ms}
  said: {type: feedback, in: voice.done, like: events, delay: 20ms}
  operator: {type: operator, questions: true}

  steps:
    type: sequence
    in: {in: [said, looks], operator: operator}
    steps:
      - {send: welcome, wait: welcome}
      - repeat: forever
        steps:
          - {send: next-question, wait: [question, question-again, is-it-right, no-more], timeout: $patience}
          - {if: [no-more, timeout], then: [{stop: loop}]}
          - repeat: forever
            until: decided
            uninterrupted: true
            steps:
              - {send: next-trial, wait: [ready, decided]}
              - {if: decided, then: [{stop: loop}]}
              - {for: [0.8s, 1.3s]}
              - {phase: listen, wait: [decided, undecided], timeout: 11min}
  spoken: {type: speech, in: cues, language: $language, say: {question: "{text}", question-again: "{text}"}}
  voice:
    type: player
    in: {in: [steps, cues], speech: spoken}
    language: $language
    prompts: $prompts
    sounds:
      welcome:
        say:
          en: Answer each question by listening to one side. The sides will change, so I will name them each time.
          es: Responda a cada pregunta escuchando un solo lado. Los lados cambian, así que se los diré cada vez.
      for-yes-left: {say: {en: "For yes, attend left.", es: "Para sí, atienda a la izquierda."}, ear: left}
      for-yes-right: {say: {en: "For yes, attend right.", es: "Para sí, atienda a la derecha."}, ear: right}
      for-no-left: {say: {en: "For no, attend left.", es: "Para no, atienda a la izquierda."}, ear: left}
      for-no-right: {say: {en: "For no, attend right.", es: "Para no, atienda a la derecha."}, ear: right}
      ready: {say: {en: Now., es: Ahora.}}
      confirm-yes: {say: {en: You answered yes., es: Ha respondido que sí.}}
      confirm-no: {say: {en: You answered no., es: Ha respondido que no.}}
      is-it-right: {say: {en: "Is that right?", es: "¿Es correcto?"}}
      answer-yes: {say: {en: Your answer is yes., es: Su respuesta es sí.}}
      answer-no: {say: {en: Your answer is no., es: Su respuesta es no.}}
      answer-none: {say: {en: I could not tell your answer., es: No he podido distinguir su respuesta.}}
      no-more: {say: {en: There are no more questions., es: No hay más preguntas.}}

  stories: {use: two-stories, in: steps, language: $language, left: $left-story, right: $right-story}
  sound: {type: modulator, in: {sound: stories, cues: [looks, steps]}, stimulus: $model, for: $trial, until: decided}
  ears: {type: audio-out, in: {sound: [sound, voice], onsets: sound.onsets}}
  onsets: {use: onsets, in: {markers: eeg.markers, signal: eeg.raw, played: ears.played}, labels: listen, from: played}

  clean: {type: filter, in: eeg, high-pass: 1Hz, order: 2}
  dft:
    type: lock-in
    in: {signal: clean, onsets: onsets}
    stimulus: $model
    window: $trial
    side-band: 1Hz
    mains: $mains
    every: {choose: $rule, snr: 250ms, else: null}
  more: {use: trial-features, when: $features, in: {signal: clean, onsets: onsets}, kind: $features, trial: $trial}
  decide:
    type: sequential-decision
    in: {bins: dft.bins, features: more, requests: steps}
    model: $model
    meanings: $meanings
    rule: $rule
    accuracy: $accuracy
    false-answers: $false-answers
    limit: $limit
  ask:
    type: questions
    in: {decisions: decide, requests: steps, operator: operator}
    questions: $questions
    meanings: $meanings
    confirm-all: $confirm-all
  to-port: {type: serial-out, when: $port, in: ask.actions, port: $port, send: $codes}
  to-lsl: {type: lsl-out, when: $lsl, in: ask.actions, name: $lsl}
  to-program: {type: program-out, when: $program, in: ask.actions, program: $program, arguments: ["{label}", "{text}"]}

record: [eeg, steps, cues, dft, decide.looks, ask.answers, ask.actions]
results: {answers: ask.answers}

views:
  - {kind: phase, of: steps.phases}
  - {kind: traces, of: clean, title: EEG}
  - {kind: trend, of: decide.looks, fields: [evidence, needed], title: Evidence for the leading answer}
  - {kind: log, of: decide.looks, title: Leading answer (not yet reliable)}
  - {kind: log, of: ask.answers, title: Answers}
  - {kind: subject, of: ask.cues}
