lazo: 1
title:
  en: A full session of theta neurofeedback
  es: Una sesión completa de neurofeedback theta
question:
  en: Did theta change with feedback, against the baseline with eyes closed?
  es: ¿Cambió theta con el feedback, frente al reposo con los ojos cerrados?
about:
  en: >
    The alpha regimen in the theta band, at midline sites. The main tone is then at 850 Hz.
  es: >
    La sesión alfa en la banda theta, en la línea media. El tono principal es entonces de 850 Hz.
extends: alpha-regimen

params:
  channels: {default: [Fz, Cz], help: Sites that drive the tone}
  band: {default: theta-broad, help: "A standard band's name, or two edges such as [4Hz, 7Hz]"}
