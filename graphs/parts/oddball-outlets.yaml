lazo: 1
title: Where the findings of an oddball are sent
about: Included by oddball-assess.
params:
  port: {default: null, help: A serial port that gets the byte 1 at activation}
  lsl: {default: null, help: "The name of an LSL stream that gets the measures, the activation and the verdict"}
  program: {default: null, help: "A program to start at activation; needs --allow-program"}
nodes:
  to-port: {type: serial-out, when: $port, in: score, port: $port, send: {activation: 1}, pulse: 1s}
  to-lsl: {type: lsl-out, when: $lsl, in: score, name: $lsl}
  to-program: {type: program-out, when: $program, in: score, labels: activation, program: $program, arguments: ["{label}"]}
