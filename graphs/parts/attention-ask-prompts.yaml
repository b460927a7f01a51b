lazo: 1
title: What the subject is told while questions are asked
about: Included by attention-ask.
include: listening
nodes:
  steps: {type: sequence, in: {in: [said, looks], operator: operator}}
  operator: {type: operator, questions: true}
  to-say: {type: pick, in: [ask.cues, decide.cues]}
  cues: {type: feedback, in: to-say, like: events, delay: 20ms}
  looks: {type: feedback, in: decide.looks, like: events, delay: 20ms}
  said: {type: feedback, in: voice.done, like: events, delay: 20ms}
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
      test-yes: {say: {en: "This is a test. Please answer yes.", es: "Esto es una prueba. Por favor, responda que sí."}}
      test-no: {say: {en: "This is a test. Please answer no.", es: "Esto es una prueba. Por favor, responda que no."}}
      test-begins: {say: {en: "Here we go.", es: Empezamos.}}
      ready: {say: {en: Now., es: Ahora.}}
      confirm-yes: {say: {en: You answered yes., es: Ha respondido que sí.}}
      confirm-no: {say: {en: You answered no., es: Ha respondido que no.}}
      is-it-right: {say: {en: "Is that right?", es: "¿Es correcto?"}}
      answer-yes: {say: {en: Your answer is yes., es: Su respuesta es sí.}}
      answer-no: {say: {en: Your answer is no., es: Su respuesta es no.}}
      answer-none: {say: {en: I could not tell your answer., es: No he podido distinguir su respuesta.}}
      no-more: {say: {en: There are no more questions., es: No hay más preguntas.}}
