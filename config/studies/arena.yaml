format: 1
title: "The arena: every method on the same data"
description: >-
  We compare robmix's default, auto, with other methods and with an oracle that knows the outliers.

anchors:
  # Lines. Predictors and errors are standard normal unless a design says otherwise.
  - &yao {weights: [0.25, 0.75], intercept: [0, 0], coef: [[1, 1], [-1, -1]], n: 200}
  - &close {weights: [0.3, 0.3, 0.4], intercept: [1, 2, 3], coef: [[1], [2], [5]], n: 400}
  - &cross {weights: [0.5, 0.5], intercept: [0, 0], coef: [[4], [-4]], n: 200}
  - &base {weights: [0.35, 0.65], intercept: [1, -1], coef: [[2, 1], [-1, -2]], n: 400}
  - &t1 {family: t, df: 1}
  - &t3 {family: t, df: 3}
  - &wide {family: mixture, weights: [0.95, 0.05], parts: [{}, {scale: 5}]}
  - &added {fraction: 0.025, mode: add, x: 20, y: 5}
  - &scattered {fraction: 0.1, shift: {family: uniform, low: 5, high: 25, signed: true}}
  # Experiments in which K is given in some cells and chosen in others.
  - &counting
    settings: {n_components: truth}
    overrides: [{cells: {count: [chosen]}, settings: {n_components: auto}}]
    measures: [arena.score]
  # Choosing K costs most, and rare failures take many problems to count, so three cells give K.
  - &random
    <<: *counting
    grid: {count: {given 1: {}, given 2: {}, given 3: {}, chosen: {}}}
    replicates: {quick: 2, paper: 130}
    batch: 13
  - &given {count: [given 1, given 2, given 3]}
  - &sighted {name: oracle, start: truth, rows: clean}
  - &oracle {<<: *sighted, cells: *given}

  # Other kinds of data.
  - &kinds
    settings: {n_components: 2}
    measures: [arena.score]
    common_draws: [outliers]
    replicates: {quick: 2, paper: 150}
    batch: 50
  - &auto-and-mle
    name: auto and MLE
    grid: {estimator: {auto: {method: auto}, MLE: {method: mle}}}
  - &covering {<<: *auto-and-mle, measures: [arena.covered]}
  - &constant {data: [repeated measures, Poisson, negative binomial, binomial, censored]}
  - &gated {fit: experts, cells: {data: [gates]}}

experiments:
  - name: random-lines
    <<: *random
    generator: arena.random_lines
    methods:
      - name: auto and normal
        grid: {estimator: {auto: {method: auto}, normal: {method: normal, equal_scale: false}}}
      - {name: t + MCD, cells: *given, settings: {method: t, equal_scale: false, leverage: mcd}}
      - {<<: *oracle, fit: arena.lines_oracle}

  - name: random-clusters
    <<: *random
    model: density
    generator: arena.random_clusters
    methods:
      - name: auto and t
        grid: {estimator: {auto: {method: auto}, t: {method: mle, family: t}}}
      - &scikit-learn {name: scikit-learn, fit: arena.gaussian_mixture}
      - {<<: *oracle, fit: arena.clusters_oracle}

  - name: labelled
    <<: *counting
    model: density
    data:
      file: data/banknote.csv
      columns: [Length, Left, Right, Bottom, Top, Diagonal]
      labels: Status
    generator: arena.labelled
    grid:
      name: [iris, wine, breast cancer, banknotes, digits 0 to 4, digits 5 to 9]
      added: [0, 0.05]
      count: {given: {}, chosen: {}}
    common_draws: [added, count]
    replicates: {quick: 1, paper: 5}
    methods: [{name: auto, settings: {method: auto}}, *scikit-learn]

  - name: lines
    generator: regression
    grid:
      design:
        normal: *yao
        normal, n = 100: {<<: *yao, n: 100}
        normal, n = 400: {<<: *yao, n: 400}
        t3: {<<: *yao, errors: *t3}
        Cauchy: {<<: *yao, errors: *t1}
        Cauchy, n = 400: {<<: *yao, errors: *t1, n: 400}
        5% wide errors: {<<: *yao, errors: *wide}
        5% at (20, 20, 100): {<<: *yao, contamination: {fraction: 0.05, x: 20, y: 100}}
        2.5% added at (20, 20, 5): {<<: *yao, contamination: *added}
        close lines: *close
        close lines, t9 t6 t3: {<<: *close, errors: [{family: t, df: 9}, {family: t, df: 6}, *t3]}
        close lines, one t3: {<<: *close, errors: [{}, {}, *t3]}
        close lines, 5% at (20, 200): {<<: *close, contamination: {fraction: 0.05, x: 20, y: 200}}
        cross: *cross
        cross, t4: {<<: *cross, errors: {family: t, df: 4}}
        cross, 5% wide errors: {<<: *cross, errors: *wide}
        cross, 2.5% added at (20, 5): {<<: *cross, contamination: *added}
        scattered 15%: &scattered-15
          <<: *base
          contamination: {fraction: 0.15, shift: {family: uniform, low: 5, high: 25, signed: true}}
        scattered 10%, one side:
          {<<: *base, contamination: {fraction: 0.1, shift: {family: uniform, low: 5, high: 15}}}
        clump 15%: &clump
          <<: *base
          contamination: {fraction: 0.15, x: {scale: 0.2}, y: {location: 8, scale: 0.2}}
        clump 10%, off centre:
          <<: *yao
          n: 400
          contamination: {fraction: 0.1, x: {location: 1, scale: 0.3}, y: {location: 8, scale: 0.3}}
        shifted 10%: {<<: *base, contamination: {fraction: 0.1, shift: 10}}
        near leverage 10%:
          <<: *base
          contamination: {fraction: 0.1, x: {location: 2.5, scale: 0.5}, y: {location: 0}}
        far leverage 15%: &far
          <<: *base
          contamination: {fraction: 0.15, x: {location: 10}, y: {location: 0, scale: 3}}
        skewed predictors: {<<: *base, predictors: {family: lognormal}}
        skewed predictors, 10% scattered:
          {<<: *base, predictors: {family: lognormal}, contamination: *scattered}
        unequal scales: {<<: *base, scale: [0.3, 1.5]}
        unequal scales, 10% scattered: {<<: *base, scale: [1.5, 0.5], contamination: *scattered}
        dummies, 10% scattered:
          <<: *base
          coef: [[2, 3, -2], [-2, -1, 2]]
          predictors:
            [{}, {family: bernoulli, probability: 0.4}, {family: bernoulli, probability: 0.15}]
          contamination: *scattered
        parallel, 10% scattered:
          {<<: *base, intercept: [2, -2], coef: [[1, 1], [1, 1]], contamination: *scattered}
        three lines, 10% scattered: &three
          <<: *base
          weights: [0.25, 0.35, 0.4]
          intercept: [3, 0, -3]
          coef: [[2, -2], [-2, 0], [1, 3]]
          contamination: *scattered
        ten predictors, 10% scattered: &ten
          <<: *base
          coef: [[1, 1, 1, 1, 1, 0, 0, 0, 0, 0], [-1, -1, -1, 0, 0, 0, 0, 1, 1, 1]]
          contamination: *scattered
        ten predictors, 10% leverage:
          <<: *ten
          contamination: {fraction: 0.1, x: {location: 3}, y: {location: 30, scale: 3}}
    replicates: {quick: 2, paper: 100}
    batch: 50
    settings: {n_components: 2}
    overrides:
      - cells:
          design:
            - close lines
            - close lines, t9 t6 t3
            - close lines, one t3
            - close lines, 5% at (20, 200)
            - three lines, 10% scattered
        settings: {n_components: 3}
    measures: [flags]
    methods:
      - {name: auto, settings: {method: auto}}
      - {name: normal, settings: {method: normal, equal_scale: true}}
      - {name: t, settings: {method: t, equal_scale: true}}
      - {name: t (free scales), settings: {method: t, equal_scale: false}}
      - {name: t + MCD, settings: {method: t, equal_scale: true, leverage: mcd}}
      - {name: Pearson7, settings: {method: pearson7, equal_scale: true}}
      - {name: TLE (90%), settings: {method: {name: tle, keep: 0.9}, equal_scale: true}}
      - {name: TLE (80%), settings: {method: {name: tle, keep: 0.8}, equal_scale: true}}
      - {name: bisquare, settings: {method: bisquare, equal_scale: true}}
      - {name: Huber, settings: {method: huber, equal_scale: true}}
      - {name: GM-Mallows, settings: {method: gm-mallows, equal_scale: true}}
      - {name: GM-Schweppe, settings: {method: gm-schweppe, equal_scale: true}}
      - {name: WCE, settings: {method: wce, equal_scale: true}}
      - {name: WCE (free scales), settings: {method: wce, equal_scale: false}}
      - {name: Laplace, settings: {method: laplace, equal_scale: true}}
      - {name: trimmed-CWM, settings: {method: {name: trimmed-cwm, keep: 0.85}}}
      - name: oracle
        start: truth
        rows: clean
        settings: {method: normal, equal_scale: true}
        overrides:
          - {cells: {design: [t3]}, settings: {method: {name: t, df: 3}}}
          - {cells: {design: [Cauchy, "Cauchy, n = 400"]}, settings: {method: {name: t, df: 1}}}
          - {cells: {design: ["cross, t4"]}, settings: {method: {name: t, df: 4}}}
          # No method has these designs' exact likelihood; t errors come closest.
          - cells: {design: [5% wide errors, "cross, 5% wide errors"]}
            settings: {method: {name: t, df: 5}}
          - cells: {design: ["close lines, t9 t6 t3", "close lines, one t3"]}
            settings: {method: {name: t, df: estimate}}
          - cells: {design: [unequal scales, "unequal scales, 10% scattered"]}
            settings: {equal_scale: false}

  - name: intervals
    generator: regression
    grid:
      design:
        normal: *base
        t3: {<<: *base, errors: *t3}
        scattered 15%: *scattered-15
        clump 15%: *clump
        far leverage 15%: *far
    replicates: {quick: 2, paper: 200}
    batch: 50
    settings: {n_components: 2}
    measures: [{function: coverage, settings: {resamples: 199}}]
    methods:
      - {name: auto, settings: {method: auto}}

  - name: components
    generator: regression
    grid:
      design:
        one line, 10% scattered:
          {weights: [1], intercept: [1], coef: [[2, 1]], n: 400, contamination: *scattered}
        one line, 10% far leverage:
          weights: [1]
          intercept: [1]
          coef: [[2, 1]]
          n: 400
          contamination: {fraction: 0.1, x: {location: 10}, y: {location: 0, scale: 3}}
        two lines: *base
        two lines, scattered 15%: *scattered-15
        two lines, clump 15%: *clump
        two lines, far leverage 15%: *far
        three lines, 10% scattered: *three
    replicates: {quick: 2, paper: 100}
    batch: 25
    settings: {n_components: auto}
    methods:
      - {name: auto, settings: {method: auto}}

  - name: densities
    model: density
    generator: clusters
    parameters: {n: 200, weights: [0.6, 0.4], locations: [[5, 3], [0, 0]]}
    grid:
      design:
        clean: {}
        t3: {df: 3}
        scattered 15%: {contamination: [{fraction: 0.15, reach: 15}]}
        far clump 15%: {contamination: [{fraction: 0.15, location: [15, -10], scale: 0.3}]}
        near clump 10%: {contamination: [{fraction: 0.1, location: [-3, 3], scale: 0.3}]}
        one column, 10% wide:
          locations: [[5], [1]]
          scatters: [[[2]], [[2]]]
          contamination: [{fraction: 0.1, location: 3, scale: 6.3}]
        unequal sizes, 10% scattered:
          {weights: [0.85, 0.15], contamination: [{fraction: 0.1, reach: 15}]}
        ten columns, 10% scattered:
          n: 300
          locations: [[5, 3, 0, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]]
          contamination: [{fraction: 0.1, reach: 10}]
    replicates: {quick: 2, paper: 100}
    settings: {n_components: 2, n_init: 6}
    measures:
      - squared_errors
      - misclassified
    methods:
      - {name: auto, settings: {method: auto}}
      - {name: Lq, settings: {method: {name: lq, q: 0.8}}}
      - {name: WCE, settings: {method: {name: wce, gamma: 0.3}}}
      - {name: t, settings: {method: mle, family: t}}
      - {name: MLE, settings: {method: mle}}
      - name: oracle
        settings: {method: mle}
        overrides: [{cells: {design: [t3]}, settings: {family: t, df: 3}}]
        start: truth
        rows: clean

  - name: responses
    <<: *kinds
    generator: arena.responses
    parameters: {n: 400, intercept: [1, -1], coef: [[2, 1], [-1, -2]]}
    grid:
      data:
        repeated measures: {subjects: 80}
        Poisson: {family: poisson, intercept: [3, 1.5], coef: &slopes [[0.4, 0.2], [-0.3, -0.3]]}
        negative binomial:
          {family: negative-binomial, dispersion: 0.1, intercept: [4, 2], coef: *slopes}
        binomial: {family: binomial, intercept: [-0.3, -2], coef: *slopes}
        censored: {floor: -2.5}
        gates: {gate: 1.5}
      outliers: [0, 0.1]
    overrides:
      - {cells: {data: [Poisson]}, settings: {family: poisson}}
      - {cells: {data: [negative binomial]}, settings: {family: negative-binomial}}
      - {cells: {data: [binomial]}, settings: {family: binomial}}
      - {cells: {data: [censored]}, settings: {censored: [-2.5, null]}}
      - {cells: {data: [gates]}, settings: {expert_features: [0, 1], gate_features: [2]}}
    methods:
      - {<<: *covering, cells: *constant}
      - {<<: [*gated, *covering], name: auto and MLE with gates}
      - <<: *sighted
        cells: *constant
        settings: {method: mle}
        overrides: [{cells: {data: [repeated measures, censored]}, settings: {equal_scale: true}}]
      - <<: [*gated, *sighted]
        name: oracle with gates
        grid: {estimator: {oracle: {method: mle}}}

  - name: missing-cells
    <<: *kinds
    model: density
    generator: arena.incomplete
    parameters: {n: 400, locations: [[4, 2, 0, 0], [0, 0, 0, 0]], correlation: 0.5}
    grid:
      data: {missing cells: {missing: 0.15}}
      outliers: [0, 0.1]
    settings: {n_components: 2, missing: marginalize}
    methods:
      - *covering
      - {<<: *sighted, settings: {method: mle, covariance_type: tied}}

  - name: examples
    generator: arena.example
    depends: [data/epilepsy.csv, data/orthodont.csv]
    grid: {name: [epilepsy, orthodont]}
    settings: {n_components: auto}
    overrides: [{cells: {name: [epilepsy]}, settings: {family: poisson}}]
    measures: [arena.fitted_rows]
    methods: [*auto-and-mle]

report:
  code: arena.report
  template: arena.md.j2
  settings:
    gross: 10  # times the oracle's squared error
    clean_normal:
      [normal, "normal, n = 100", "normal, n = 400", close lines, cross, skewed predictors]
    tuned_on: [iris, wine, breast cancer, banknotes]
