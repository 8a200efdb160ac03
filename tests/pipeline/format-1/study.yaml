format: 1
experiments:
  - name: one
    generator: regression
    parameters: {weights: [1], intercept: [0], coef: [[2]], contamination: {count: 1, shift: 5}}
    grid: {n: [12]}
    replicates: 2
    methods:
      - {name: LS, settings: {method: normal, n_components: 1}}
