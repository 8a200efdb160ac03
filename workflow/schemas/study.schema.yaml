$schema: https://json-schema.org/draft/2020-12/schema
description: A study file. docs/study-files.md explains every key.
type: object
required: [format, experiments]
additionalProperties: false
properties:
  format: {type: integer, const: 1}
  title: {type: string}
  description: {type: string}
  anchors: {description: ignored; a place for YAML anchors}
  report:
    type: object
    additionalProperties: false
    properties:
      code: {$ref: "#/$defs/function"}
      template: {type: string}
      files: {type: object, additionalProperties: {type: string}}
      guesses: {type: array, items: {type: string}}
      settings:
        description: for the report's code; the keys below are the standard report's
        type: object
        properties:
          precision:
            type: object
            additionalProperties: false
            properties:
              bias: {$ref: "#/$defs/positive"}
              mse: {$ref: "#/$defs/positive"}
              coverage: {$ref: "#/$defs/positive"}
              power: {$ref: "#/$defs/positive"}
  experiments: {type: array, minItems: 1, items: {$ref: "#/$defs/experiment"}}

$defs:
  experiment:
    type: object
    required: [name, methods]
    additionalProperties: false
    properties:
      name: {$ref: "#/$defs/name"}
      model: {enum: [regression, density, experts], default: regression}
      generator: {type: string}
      parameters: {type: object, default: {}}
      data:
        type: object
        required: [file]
        additionalProperties: false
        properties:
          file: {type: string}
          response: {type: string}
          predictors: {$ref: "#/$defs/columns"}
          columns: {$ref: "#/$defs/columns"}
          labels: {type: string}
          sheet: {type: string}
          encoding: {type: string}
          delimiter: {type: string}
          decimal: {enum: [".", ","]}
      grid: {$ref: "#/$defs/grid", default: {}}
      common_draws: {type: array, items: {type: string}, default: []}
      replicates:
        if: {type: object}
        then:
          required: [quick, paper]
          additionalProperties: false
          properties:
            quick: {$ref: "#/$defs/count"}
            paper: {$ref: "#/$defs/count"}
        else: {$ref: "#/$defs/count"}
        default: 1
      batch: {$ref: "#/$defs/count", default: 100}
      fit: {type: string}
      settings: {type: object, default: {}}
      overrides: {$ref: "#/$defs/overrides", default: []}
      measures: {$ref: "#/$defs/measures", default: []}
      depends: {$ref: "#/$defs/files"}
      methods: {type: array, minItems: 1, items: {$ref: "#/$defs/method"}}

  method:
    type: object
    required: [name]
    additionalProperties: false
    properties:
      name: {$ref: "#/$defs/name"}
      fit: {type: string}
      settings: {type: object, default: {}}
      start: {enum: [own, truth], default: own}
      rows: {enum: [all, clean], default: all}
      cells: {$ref: "#/$defs/cells", default: {}}
      overrides: {$ref: "#/$defs/overrides", default: []}
      grid: {$ref: "#/$defs/grid", default: {}}
      measures: {$ref: "#/$defs/measures", default: []}
      depends: {$ref: "#/$defs/files"}

  files: {type: array, uniqueItems: true, items: {type: string, minLength: 1}}
  name: {type: string, minLength: 1, maxLength: 200}
  count: {type: integer, minimum: 1, maximum: 1000000}
  positive: {type: number, exclusiveMinimum: 0}
  function: {type: string}
  label: {type: [string, number, boolean]}
  columns: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
  grid:
    type: object
    propertyNames: {type: string}
    additionalProperties:
      type: [array, object]
      minItems: 1
      items: {$ref: "#/$defs/label"}
      minProperties: 1
      propertyNames: {$ref: "#/$defs/label"}
      additionalProperties: {type: object}
  cells:
    type: object
    additionalProperties: {type: array, minItems: 1, items: {$ref: "#/$defs/label"}}
  overrides:
    type: array
    items:
      type: object
      required: [cells, settings]
      additionalProperties: false
      properties:
        cells: {$ref: "#/$defs/cells"}
        settings: {type: object}
  measures:
    type: array
    items:
      type: [string, object]
      required: [function]
      additionalProperties: false
      properties:
        function: {$ref: "#/$defs/function"}
        settings: {type: object}
