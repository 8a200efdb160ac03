format: 1
title: flexmix, mixtools and mclust against the default of robmix
experiments:
  - name: two lines
    generator: regression
    parameters: {n: 200, weights: [0.4, 0.6], intercept: [0, 4], coef: [[1], [-1]]}
    grid:
      case: {clean: {}, outliers: {contamination: {fraction: 0.05, x: 5, y: 25}}}
    replicates: {quick: 5, paper: 500}
    settings: {n_components: 2}
    methods:
      - {name: flexmix, fit: "rivals.R:fit_flexmix"}
      - {name: mixtools, fit: "rivals.R:fit_mixtools"}
      - {name: auto}
  - name: two clusters
    model: density
    generator: "two_clusters:draw"
    parameters: {n: 300}
    grid:
      outliers: [0, 15]
    replicates: {quick: 5, paper: 500}
    settings: {n_components: 2}
    methods:
      - {name: mclust, fit: "rivals.R:fit_mclust"}
      - {name: auto}
