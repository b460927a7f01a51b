lazo: 1
title: A different story for each ear
about: Two voices read on, over and over, from the first event labelled `welcome`.
params:
  language: {default: en, options: [en, es], help: The language of the stories}
  left: {default: null, help: A recording to play in place of the left story}
  right: {default: null, help: A recording to play in place of the right story}
inputs: [cues]
nodes:
  reader:
    type: player
    in: {in: cues}
    language: $language
    level: -14dBFS
    sounds:
      welcome:
        - choose: $left
          else: {file: $left, ear: left, loop: true, until: finished}
          none:
            ear: left
            loop: true
            until: finished
            say:
              en: >
                The old ferry leaves the harbour early every morning while the gulls are still asleep on the warm roofs
                and it carries bread and letters and bicycles across the bay to an island where the teacher waits on the
                pier with a basket of lemons for the captain who has promised to show the children how a compass works
                as soon as the wind drops and the water is calm enough for all of them to stand on the deck together
              es: >
                El viejo barco sale del puerto muy temprano cuando las gaviotas duermen todavía sobre los tejados
                y lleva pan y cartas y bicicletas hasta una isla donde la maestra espera en el muelle con una cesta
                de limones para el capitán que ha prometido enseñar a los niños cómo funciona una brújula
                en cuanto amaine el viento y el agua esté tan tranquila que todos puedan subir juntos a la cubierta
        - choose: $right
          else: {file: $right, ear: right, loop: true, until: finished}
          none:
            ear: right
            loop: true
            until: finished
            voice: f3
            say:
              en: >
                High in the mountains a gardener keeps bees behind a low stone wall and every spring she walks along
                the river to see which meadows are in flower before she loads the hives on a wooden cart and leads her
                grey donkey up the narrow road past the mill and the chestnut trees until they reach a sunny field
                where they stay all summer and fill so many jars with honey that the whole village comes to carry them
              es: >
                En lo alto de la sierra una jardinera cuida sus abejas detrás de un muro de piedra y cada primavera
                camina junto al río para ver qué prados están en flor antes de cargar las colmenas en un carro
                y subir con su burro gris por el camino del molino y los castaños hasta llegar a un campo soleado
                donde pasan el verano y llenan tantos tarros de miel que el pueblo entero viene a llevarlos
outputs: {out: reader}
