format: 1
title: "Zhang (2013): mixture regression with Pearson type VII errors"

anchors:
  # The appendix starts one method next to the truth, and all the others far from it.
  common-start: &common {weights: [0.5, 0.5], intercept: [-0.5, 0.5], coef: [[-0.9, -0.9], [-0.5, 0.5]], scale: two-means}
  near-start: &near {weights: [0.5, 0.5], intercept: [0.1, -0.1], coef: [[0.9, 0.9], [-0.9, -0.9]], scale: two-means}
  floor: &floor {density_floor: 1.0e-6}
  profile: &profile {density_floor: 1.0e-6, normal_at_top: true, cold_profile: true}

experiments:
  - name: main
    generator: regression
    parameters: &lines {weights: [0.25, 0.75], intercept: [0, 0], coef: [[1, 1], [-1, -1]]}
    grid:
      case:
        I: {}
        II: &cauchy {errors: {family: t, df: 1}}
        III: &t3 {errors: {family: t, df: 3}}
        IV: &wide {errors: {family: mixture, weights: [0.95, 0.05], parts: [{family: normal}, {family: normal, scale: 5}]}}
        V: &leverage {contamination: {fraction: 0.05, x: 20, y: 100}}
      n: [100, 200, 400]
    replicates: {quick: 10, paper: 200}
    batch: 200
    settings: &settings {n_components: 2, equal_scale: true, init: *common, tol: 1.0e-8}
    fit: zhang2013.fit
    methods:
      - &mle
        name: MLE
        settings: {method: normal, quirks: *floor, accelerate: false}
        grid:
          variant:
            main: {}
            no floor: {quirks: {density_floor: 0}}
        measures: [common.known_variances]
      - &tle
        name: TLE
        settings: {method: {name: tle, keep: 0.9}, nested: true, quirks: *floor}
        grid:
          variant:
            main: {}
            trim each step: {nested: false}
      - &bisquare
        name: Bisquare
        settings: {method: bisquare, quirks: *floor, accelerate: false}
      - &t
        name: Mixregt
        settings: {method: t, quirks: *profile}
      - &t-mcd
        name: Mixregt-MCD
        settings: {method: t, leverage: mcd, quirks: *profile}
      - &pearson
        name: MixregP
        settings: {method: pearson7, quirks: *profile}
        grid:
          variant:
            main: {}
            inverse digamma: {method: {name: pearson7, m: estimate}}
      - &pearson-mcd
        name: MixregP-MCD
        settings: {method: pearson7, leverage: mcd, quirks: *profile}
        grid:
          variant:
            main: {init: *near}
            common start: {}

  # A wild fit in a few hundred rules an MSE. This many replicates see it, and so know the error.
  - name: more
    generator: regression
    parameters: *lines
    grid:
      case: {II: *cauchy, III: *t3, IV: *wide, V: *leverage}
      n: [100, 200, 400]
    replicates: {quick: 5, paper: 600}
    batch: 300
    settings: *settings
    fit: zhang2013.fit
    methods:
      - {<<: *mle, grid: &more {variant: {more replicates: {}}}, measures: []}
      - {<<: *bisquare, grid: *more}
      - {<<: *tle, grid: *more, cells: &tails {case: [II, III]}}  # these are the costly methods
      - {<<: *t, grid: *more, cells: *tails}
      - {<<: *t-mcd, grid: *more, cells: *tails}
      - {<<: *pearson, grid: *more, cells: *tails}
      - <<: *pearson-mcd
        grid: {variant: {more replicates: {init: *near}, "more replicates, common start": {}}}
        cells: *tails

  # The paper derives the multivariate mixture and never tries it.
  - name: chapter3
    model: density
    generator: scattered_outliers
    parameters:
      n: 400
      percent: 0
      reach: 1
      density_below: 1
      weights: [0.4, 0.6]
      locations: [[0, 0], [5, 5]]
      scatters: [[[1, 0.5], [0.5, 1]], [[1, -0.5], [-0.5, 1]]]
      family: t
    grid:
      errors:
        Pearson VII clusters with m = 2: {df: [2, 2]}
        Pearson VII clusters with m = 5: {df: [8, 8]}
    replicates: {quick: 10, paper: 200}
    batch: 200
    settings: {n_components: 2, method: mle, tol: 1.0e-8}
    methods:
      - name: MLE
        grid: {family: [gaussian, pearson7]}

report:
  code: zhang2013.report
  template: zhang2013.md.j2
  files: {published: data/published-mse.csv}
  guesses:
    - The appendix starts the scale from a k-means split of the response, which is random, and for three
      methods takes one cluster's standard deviation. We take the best split and the mean of the two, for all.
    - The appendix redraws a data set when a fit fails, and gives its methods different seeds. Here all
      methods see the same data, and a failure is counted.
    - We stop when the log-likelihood per row gains under $10^{-8}$, and accelerate EM for the profiles.
      The appendix takes 500 plain steps at most, and stops Bisquare by a tolerance that grows with its starting scale.
    - We floor every normal density in the response's unit. For Bisquare the appendix floors that of the
      standardised residual.
    - Pearson VII starts from the same scale as the t, in t form. The appendix puts that number into
      Pearson's own scale.
    - The $\pi$ under the root in chapter 4's density is the constant, as in the appendix, and not the
      mixing weight. The MCD cut has as many degrees of freedom as there are predictors.
    - The paper's conclusions are in words. The bounds that make them checks are ours, and the paper's own numbers pass them.
    - The experiment for chapter 3 is our own.
  settings:
    paper: zhang2013
    replicates: 200
    decimals: 3
    no_finite_mean: {cells: {case: II, method: MLE}, breakdown_above: 10}
    designs:
      main:
        title: Two lines
        also: [more]
        cases: {I: normal, II: t₁, III: t₃, IV: 5% wide errors, V: 5% leverage}
    chance: more replicates
    variants:  # tried as causes of a difference
      more replicates: The same methods on more and fresh data, whose Monte Carlo error takes in the rare wild fits.
      no floor: The MLE without the appendix's floor on the densities.
      trim each step: The library's TLE, which trims anew at every EM step and not only after EM has converged.
      common start: MixregP-MCD from the start that the other methods get.
    floor_elsewhere: {paper: yao2014, design: example1, case: V, method: MLE}
    shape_table:
      number: "5.4"
      design: main
      top: 15
      step: 0.497
      n: [100, 200, 400]
      published:  # mean and median
        MixregP:
          I: [12.157 15, 12.897 15, 14.019 15]
          II: [1.146 1.097, 1.106 1.097, 1.099 1.097]
          III: [2.862 2.090, 2.261 2.090, 2.035 2.090]
          IV: [3.582 2.090, 2.450 2.090, 2.301 2.090]
          V: [5.228 2.586, 3.232 2.586, 2.621 2.586]
        MixregP-MCD:
          I: [11.949 15, 13.160 15, 13.813 15]
          II: [1.156 1.097, 1.099 1.097, 1.097 1.097]
          III: [3.309 2.090, 2.286 2.090, 2.132 2.090]
          IV: [3.986 2.090, 2.571 2.090, 2.291 2.090]
          V: [12.264 15, 13.230 15, 14.114 15]
      expected:  # ranges for the median: the true m lies between two points of the grid
        MixregP: {I: [10, 16], II: [0.8, 1.3], III: [1.5, 2.7]}
        MixregP-MCD: {V: [10, 16]}
    # Each of `methods` has under `below` times the total MSE of each of `against`.
    claims:
      - id: mle-normal
        claim: With normal errors no method is more than 5% better than the MLE.
        source: Chapter 5
        cases: [I]
        methods: [MLE]
        against: [TLE, Bisquare, Mixregt, Mixregt-MCD, MixregP, MixregP-MCD]
        below: 1.05
      - id: mle-fails
        claim: TLE withstands Cauchy errors and leverage points, where the MLE fails.
        source: Chapter 5
        cases: [II, V]
        methods: [TLE]
        against: [MLE]
        below: 0.2
      - id: tle-normal
        claim: With normal errors the MLE beats TLE.
        source: Chapter 5
        cases: [I]
        methods: [MLE]
        against: [TLE]
        below: 1
      - id: cauchy-bisquare
        claim: Under Cauchy errors Mixregt and MixregP beat Bisquare.
        source: Chapter 5
        cases: [II]
        methods: [Mixregt, MixregP]
        against: [Bisquare]
        below: 1
      - id: trimming-leverage
        claim: At leverage points the MCD versions beat every method without that trimming.
        source: Chapter 5
        cases: [V]
        methods: [Mixregt-MCD, MixregP-MCD]
        against: [MLE, TLE, Bisquare, Mixregt, MixregP]
        below: 1
      - id: pearson-comparable
        claim: Without leverage points MixregP is better than the earlier methods, or comparable.
        source: Chapters 5 and 6
        cases: [I, II, III, IV]
        methods: [MixregP]
        against: [MLE, TLE, Bisquare, Mixregt]
        below: 1.25
      - id: pearson-cauchy
        claim: Under Cauchy errors MixregP beats Mixregt, at n = 200 and 400.
        source: Chapter 5
        cases: [II]
        n: [200, 400]  # at n = 100 the paper's own table has both proposed methods behind
        methods: [MixregP]
        against: [Mixregt]
        using: {all: more replicates}
        below: 1
        otherwise:
          "If it is meant for n = 100 too, where the paper's own table is against it": &all-sizes {n: [100, 200, 400]}
      - id: pearson-mcd-cauchy
        claim: Likewise MixregP-MCD beats Mixregt-MCD.
        source: Chapter 5
        cases: [II]
        n: [200, 400]
        methods: [MixregP-MCD]
        against: [Mixregt-MCD]
        using: {all: more replicates}
        below: 1
        otherwise:
          If it is meant for n = 100 too: *all-sizes
          Without its start near the truth: {using: {all: more replicates, MixregP-MCD: "more replicates, common start"}}
