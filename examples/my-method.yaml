format: 1
title: Least absolute deviations against normal and t errors
experiments:
  - name: two lines
    generator: regression
    parameters: {n: 200, weights: [0.4, 0.6], intercept: [0, 4], coef: [[1], [-1]]}
    grid:
      case: {normal: {}, heavy tails: {errors: {family: t, df: 2}}}
    replicates: {quick: 10, paper: 500}
    methods:
      - {name: LAD, fit: "least_absolute:fit", settings: {n_init: 10}}
      - {name: normal, settings: {method: normal}}
      - {name: t, settings: {method: t}}
