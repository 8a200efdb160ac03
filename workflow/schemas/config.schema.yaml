$schema: https://json-schema.org/draft/2020-12/schema
description: config/config.yaml, and whatever --config and --configfile put over it
type: object
additionalProperties: false
properties:
  scale: {enum: [quick, paper], default: quick}
  seed: {type: integer, minimum: 0, default: 2013}
  studies:
    description: all, or a list of names in config/studies and of paths to study files
    type: [string, array]
    items: {type: string, minLength: 1}
    minItems: 1
    uniqueItems: true
    default: all
  replicates:
    description: replaces the count of every experiment that gives one for each scale
    type: [integer, "null"]
    minimum: 1
    maximum: 1000000
    default: null
