format: 1
title: "Doğru and Arslan (2015): mixture regression by GM-estimation"

anchors:
  wide: &wide {errors: {family: mixture, weights: [0.95, 0.05], parts: [{family: normal}, {family: normal, scale: 5}]}}
  settings: &settings {n_components: 2, equal_scale: false, tol: 1.0e-9}
  squares: &squares {quirks: {squares_scale: true, old_mcd_factor: true}}
  bisquare-scale: &bisquare-scale {quirks: {bisquare_scale: true}}
  floor: &floor {quirks: {bisquare_scale: true, density_floor: 1.0e-6}}

experiments:
  - name: scenario1
    generator: regression
    parameters: {weights: [0.5, 0.5], intercept: [0, 0], coef: [[4], [-4]]}
    grid:
      case:
        I: {}
        II: {errors: {family: t, df: 4}}
        III: *wide
        IV: {contamination: {fraction: 0.025, mode: add, x: 20, y: 5}}  # a guess
        IV (x = 15): {contamination: {fraction: 0.025, mode: add, x: 15, y: 5}}
      n: [200, 400]
    replicates: &replicates {quick: 20, paper: 500}
    batch: 500
    settings: *settings
    fit: dogru2015.fit
    methods: &methods
      - name: Mixreg-Huber
        start: truth
        settings: {method: huber}
        grid:
          variant:
            main: {}
            bisquare scale: *bisquare-scale
            floor: *floor
      - name: Mixreg-Tukey
        start: truth
        settings: {method: bisquare, first: {method: huber}}
        grid:
          variant:
            main: {}
            true start: {first: null}
            floor: *floor
            Huber's function: {method: {name: huber, cutoff: 4.685}, <<: *bisquare-scale}
      - name: MixregGM-Mallows
        start: truth
        settings: {method: {name: gm-mallows, level: 0.05}}
        grid:
          variant:
            main: {}
            unsquared distance: {method: {name: gm-mallows, level: 0.05, squared: false}}
            least-squares scale: *squares
      - name: MixregGM-Schweppe
        start: truth
        settings: {method: {name: gm-schweppe, level: 0.05}}
        grid:
          variant:
            main: {}
            unsquared distance: {method: {name: gm-schweppe, level: 0.05, squared: false}}
            least-squares scale: *squares

  - name: scenario2
    generator: regression
    parameters: {weights: [0.25, 0.75], intercept: [0, 0], coef: [[1, 1], [-1, -1]]}
    grid:
      case:
        I: {}
        II: {errors: {family: t, df: 3}}
        III: *wide
        IV: {contamination: {fraction: 0.025, mode: add, x: 20, y: 5}}  # a guess
        IV (y = -5): {contamination: {fraction: 0.025, mode: add, x: 20, y: -5}}
      n: [200, 400]
    replicates: *replicates
    batch: 500
    settings: *settings
    fit: dogru2015.fit
    methods: *methods

  - name: ethanol
    data: {file: data/ethanol.csv, response: E, predictors: [NOx]}
    generator: add_outliers
    parameters: {count: 5, x: 8, y: 1}
    grid:
      outliers:  # every position is a guess
        none: {count: 0}
        (6, 1): {x: 6}
        (8, 1): {}
        (10, 1): {x: 10}
        (10, 1.2): {x: 10, y: 1.2}
    settings: {n_components: 2, equal_scale: false, n_init: 20}
    fit: dogru2015.fit
    methods:
      - name: all four
        measures: [dogru2015.inference]
        grid:
          estimator:
            Mixreg-Huber: {method: huber}
            Mixreg-Tukey: {method: bisquare}
            MixregGM-Mallows: {method: gm-mallows}
            MixregGM-Schweppe: {method: gm-schweppe}
            MLE: {method: normal, equal_scale: true}
      - name: other scales
        cells: {outliers: [none]}
        grid:
          estimator:
            Mixreg-Huber (bisquare scale): {method: huber, <<: *bisquare-scale}
            MixregGM-Mallows (least-squares scale): {method: gm-mallows, <<: *squares}
            MixregGM-Schweppe (least-squares scale): {method: gm-schweppe, <<: *squares}

report:
  code: dogru2015.report
  template: dogru2015.md.j2
  files: {published: data/published-mse.csv}
  guesses:
    - The paper never says where its outliers lie. In scenario 1 we add them at $(x, y) = (20, 5)$, because
      that position gives the published biases of Mixreg-Huber. So those cells' agreement is no evidence.
    - In scenario 2 we put them at $(x_1, x_2, y) = (20, 20, 5)$, by analogy.
    - For the ethanol data we put them at NOx = 8, E = 1. Of the few positions that we tried, it moves
      Mixreg-Huber about as the paper's Table 6 does.
    - The paper states no start. **The simulations start from the true parameters.** Mixreg-Tukey takes the usual
      way for a redescending function, through the Huber fit. On the ethanol data each takes the root that most of 20 random starts reach.
    - The level $\gamma$ of the leverage weight (7) is not given. We take 0.05.
    - Mixreg-Huber and the GM-estimators take their scale from equation (16). The paper gives none for Mixreg-Tukey,
      which takes the bisquare scale of Bai, Yao and Boyer (2012).
    - Labels are matched by the squared distance over coefficients and weights.
    - The ethanol regression is of E on NOx, as the published lines imply.
    - The paper's conclusions are in words. The bounds that make them checks are ours, and stand in the evidence.
  settings:
    paper: dogru2015
    replicates: 500
    decimals: 4
    designs:
      scenario1:
        title: Scenario 1
        cases: {I: normal, II: t₄, III: 5% wide errors, IV: 2.5% leverage}
      scenario2:
        title: Scenario 2
        cases: {I: normal, II: t₃, III: 5% wide errors, IV: 2.5% leverage}
    variants:  # tried as causes of a difference
      least-squares scale: The GM-estimators with the posterior-weighted mean square as their scale.
      least-squares scale, x = 15: The same, with scenario 1's outliers at (15, 5).
      bisquare scale: Mixreg-Huber with the scale of Mixreg-Tukey.
      floor: Both M-estimators with the bisquare scale, and with the floor under the densities that the
        bisquare program has in the appendix of Zhang (2013).
      unsquared distance: The leverage weight (7) with the robust distance in place of its square.
      x = 15: Scenario 1's outliers at (15, 5).
      unsquared distance, x = 15: The unsquared distance with those outliers.
      y = -5: Scenario 2's outliers at (20, 20, −5).
      true start: Mixreg-Tukey straight from the true parameters.
      Huber's function: Mixreg-Tukey's constant in Huber's function, as if the two had been mixed up.
    pulled_slope: {design: scenario1, case: IV, n: 200, parameter: beta11}
    # Each of `methods` has under `below` times the total MSE of each of `against`.
    claims:
      - id: similar-without-leverage
        claim: Without leverage points the four methods perform alike.
        source: Sections 3 and 5
        cases: [I, II, III]
        methods: &all [Mixreg-Huber, Mixreg-Tukey, MixregGM-Mallows, MixregGM-Schweppe]
        against: *all
        below: 1.25
      - id: schweppe-smallest
        claim: Without leverage points, in scenario 1, MixregGM-Schweppe has the smaller MSE in most comparisons.
        source: Section 3
        designs: [scenario1]
        cases: [I, II, III]
        methods: [MixregGM-Schweppe]
        against: *all
        below: 1
        most: true
      - id: gm-leverage-1
        claim: At leverage points the GM-estimators are far better than the M-estimators, in scenario 1.
        source: Section 3
        designs: [scenario1]
        cases: [IV]
        methods: &gm [MixregGM-Mallows, MixregGM-Schweppe]
        against: &m [Mixreg-Huber, Mixreg-Tukey]
        below: 0.5
      - id: gm-leverage-2
        claim: The GM-estimators are far better in scenario 2, with the outliers where we guess them.
        source: Section 3
        designs: [scenario2]
        cases: [IV]
        methods: *gm
        against: *m
        below: 0.5
      - id: gm-leverage-2-below
        claim: The GM-estimators are far better in scenario 2, with the outliers at y = −5 instead.
        source: Section 3
        designs: [scenario2]
        cases: [IV]
        methods: [MixregGM-Mallows (y = -5), MixregGM-Schweppe (y = -5)]
        against: [Mixreg-Huber (y = -5), Mixreg-Tukey (y = -5)]
        below: 0.5
    ethanol:
      same_within: 0.01
      # π₁, β₁₀, β₁₁, β₂₀, β₂₁, σ₁, σ₂, the complete log-likelihood and the ICL, in the printed order
      tables:
        - table: 5
          figure: 2
          title: the ethanol data
          outliers: none
          published:
            Mixreg-Huber: [0.48761, 0.56468, 0.08533, 1.24774, -0.08443, 0.05329, 0.02585, 499.66117, -967.98099]
            Mixreg-Tukey: [0.48827, 0.56437, 0.08586, 1.24795, -0.08461, 0.05311, 0.02582, 689.9801, -1348.61901]
            MixregGM-Mallows: [0.48932, 0.56686, 0.08471, 1.24541, -0.08274, 0.04393, 0.02451, 772.99552, -1514.64969]
            MixregGM-Schweppe: [0.48932, 0.56686, 0.08471, 1.24541, -0.08274, 0.04393, 0.02451, 772.99553, -1514.64939]
          published_errors:
            Mixreg-Huber: [0.00786, 0.12424, 0.05547, 0.11663, 0.05601]
            Mixreg-Tukey: [0.00395, 0.12794, 0.05626, 0.06945, 0.03364]
            MixregGM-Mallows: [0.00089, 0.11890, 0.05394, 0.10830, 0.04886]
            MixregGM-Schweppe: [0.00089, 0.11890, 0.05394, 0.10830, 0.04886]
        - table: 6
          figure: 3
          title: the ethanol data with five outliers at a guessed position
          outliers: (8, 1)
          published:
            Mixreg-Huber: [0.48118, 0.62943, 0.04735, 1.24886, -0.08520, 0.06563, 0.02762, 435.74227, -839.75635]
            Mixreg-Tukey: [0.48167, 0.63033, 0.04713, 1.24825, -0.08490, 0.06551, 0.02750, 612.95842, -11941.88649]
            MixregGM-Mallows: [0.50623, 0.60086, 0.06515, 1.24765, -0.08452, 0.07056, 0.02507, 642.35526, -1252.98232]
            MixregGM-Schweppe: [0.50623, 0.60086, 0.06515, 1.24765, -0.08452, 0.07056, 0.02507, 642.31718, -1252.906171]
          published_errors:
            Mixreg-Huber: [0.00225, 0.13828, 0.04763, 0.10017, 0.05000]
            Mixreg-Tukey: [0.00025, 0.15152, 0.05061, 0.07439, 0.03928]
            MixregGM-Mallows: [0.00372, 0.13824, 0.05477, 0.11844, 0.05746]
            MixregGM-Schweppe: [0.00372, 0.11499, 0.03452, 0.11844, 0.05746]
