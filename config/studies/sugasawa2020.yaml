format: 1
title: "Sugasawa and Kobayashi (2020): weighted complete estimating equations"

anchors:
  scatter: &scatter [[1, 0.3], [0.3, 1]]
  skew-design: &skew-design  # section 6
    model: density
    generator: scattered_outliers
    parameters:
      family: skew-normal
      weights: [0.4, 0.6]
      skewness: [[2, 2], [-2, -2]]
      scatters: [*scatter, *scatter]
      density_below: 0.005
    settings: {n_components: 2, family: skew-normal, eigenvalue_ratio: 10, n_init: 4, tol: 1.0e-8}
  separations: &separations
    1.5: {locations: [[1.5, 1.5], [-1.5, -1.5]]}
    3.0: {locations: [[3, 3], [-3, -3]]}
  squared-errors: &squared-errors squared_errors
  selection: &selection selection
  common-start: &common-start sugasawa2020.from_robust_clustering
  estimators: &estimators
    SNM: &ordinary {method: mle}
    WCE1: &gamma1 {method: {name: wce, gamma: 0.5}}
    WCE2: {method: {name: wce, gamma: 0.8}}
    STM: {method: mle, family: skew-t}
  banknotes: &banknotes  # section 7
    model: density
    data: {file: data/banknote.csv, columns: [Right, Diagonal], labels: Status}
    generator: sugasawa2020.standardised
    settings: {n_components: 2, family: skew-normal, eigenvalue_ratio: 50}
    measures: [assigned]
  banknote-estimators: &banknote-estimators
    estimator: {SNM: *ordinary, WCE: *gamma1}

experiments:
  - name: simulation  # Figures 1 to 3
    <<: *skew-design
    grid:
      n: [500, 1000]
      c: *separations
      scenario:
        1: &mildest {reach: 10, percent: 3}
        2: {reach: 15, percent: 3}
        3: {reach: 20, percent: 3}
        4: {reach: 10, percent: 6}
        5: {reach: 15, percent: 6}
        6: {reach: 20, percent: 6}
        7: {reach: 10, percent: 9}
        8: {reach: 15, percent: 9}
        9: &harshest {reach: 20, percent: 9}
    replicates: {quick: 6, paper: 500}
    batch: 50
    measures:
      - *squared-errors
      - misclassified
      - function: integrated_squared_error
        settings: {reach: 18, step: 0.6}
    methods: [{name: common start, fit: *common-start, grid: {estimator: *estimators}}]

  - name: variants  # what the paper leaves open, varied
    <<: *skew-design
    grid:
      n: [500]
      c: *separations
      scenario:
        0: {<<: *mildest, percent: 0}
        1: *mildest
        9: *harshest
        10: {<<: *harshest, reach: 1000}  # too far for WCE to give them any weight
    replicates: {quick: 3, paper: 200}
    batch: 200
    measures: [*squared-errors]
    methods: [{name: start at the truth, start: truth, grid: {estimator: *estimators}}]

  - name: banknote  # Figure 4
    <<: *banknotes
    methods: [{name: robust start, settings: {init: robust}, grid: *banknote-estimators}]

  - name: banknote-starts
    <<: *banknotes
    replicates: {quick: 20, paper: 300}
    batch: 300
    methods:
      - name: random skewness
        fit: sugasawa2020.from_random_skewness
        settings: {spread: 0.5}
        grid: *banknote-estimators

  - name: gaussian  # the choice of K and of gamma, which the paper derives and does not try
    model: density
    generator: scattered_outliers
    parameters:
      n: 500
      family: gaussian
      weights: [0.4, 0.35, 0.25]
      locations: [[-3, -3], [3, 3], [3, -3]]
      scatters: [*scatter, *scatter, *scatter]
      reach: 15
      density_below: 0.005
    grid: {percent: [0, 3, 6, 9]}
    replicates: {quick: 3, paper: 100}
    batch: 25
    settings: {n_components: 3, eigenvalue_ratio: 10, init: robust, n_init: 8, tol: 1.0e-8}
    methods:
      - name: choice of K
        settings: {n_components: auto}
        grid:
          criterion:
            BIC: {method: mle, init: auto}
            robust BIC: *gamma1
        measures: [{function: *selection, settings: {of: n_components}}]
      - name: choice of gamma
        settings: {method: {name: wce, gamma: auto}}
        measures: [*squared-errors, {function: *selection, settings: {of: gamma}}]
      - name: fixed gamma
        fit: *common-start
        settings: {method: wce}
        grid: {method.gamma: [0, 0.1, 0.2, 0.3, 0.5, 0.8]}
        measures: [*squared-errors]

  - name: tone  # the experts of section 4
    model: experts
    data: {file: data/tone.csv, response: tuned, predictors: [stretchratio]}
    generator: add_outliers
    parameters: {x: 0, y: 4}
    grid: {count: [0, 10]}
    methods:
      - {name: MLE, settings: *ordinary}
      - {name: WCE, settings: *gamma1}

report:
  code: sugasawa2020.report
  template: sugasawa2020.md.j2
  guesses:
    - Outliers lie where the true density is *below*
      {{ experiments.simulation.parameters.density_below|exact }}. The text's set difference says the
      opposite, which would put them inside the clusters. They replace an exact share of the rows.
    - STM is the restricted skew-t, which matches the paper's model (5), with one df for each
      component. The paper uses the canonical fundamental skew-t, whose locations may behave otherwise.
    - The starts are not stated. Every method starts from the same robust clustering, a fit of Gaussians
      beside uniform noise, with the skewness from its third moments. None sees the truth, but in the variant that says so.
    - The eigenvalue ratio is not stated. We take the authors' later choices, of
      {{ experiments.simulation.settings.eigenvalue_ratio }} in the simulation and
      {{ experiments.banknote.settings.eigenvalue_ratio }} for the standardised banknotes, and the
      optimal truncation of Fritz, García-Escudero and Mayo-Iscar (2013).
    - Fitted components are matched to true ones by their locations.
    - Figure 1 has no stated sample size. We show the first replicate at $n = {{ settings.contours.cell.n }}$.
    - Criterion (3) is used with the factor $-2$ on its first term, which the paper omits. The sandwich
      covariance takes its derivatives by central differences, and not from the last two iterates.
  settings:
    replicates: {simulation: 500}  # the paper's
    contours:
      cell: {n: 500, c: 1.5}
      scenarios: [1, 2, 3, 4, 5, 6]
      methods: [SNM, WCE1]
      levels: [0.001, 0.01, 0.03]
      reach: 12
    banknote:
      classes: [counterfeit, genuine]
      rescued: 2
      narrower: 0.9  # a ratio of total variances that would show in a contour plot
      levels: [0.01, 0.05, 0.15, 0.4]
      rare: 0.02
    mostly_bias: 2  # outliers that multiply a squared error by this make up most of it
    inefficiency: 1.1  # section 2.3
