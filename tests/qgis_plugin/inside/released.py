"""What the toolbox offers to saved models and scripts."""

from qgis import core


def algorithms(folder):
    provider = core.QgsApplication.processingRegistry().providerById("urbanmorph")
    return {
        made.id(): {
            "parameters": {one.name(): _parameter(one) for one in made.parameterDefinitions()},
            "outputs": {one.name(): one.type() for one in made.outputDefinitions()},
        }
        for made in provider.algorithms()
    }


def _parameter(definition):
    default = definition.defaultValue()
    default = None if default == core.NULL else default
    optional = bool(definition.flags() & core.QgsProcessingParameterDefinition.FlagOptional)
    return {
        "type": definition.type(),
        "default": default,
        "needed": default is None and not optional,
        "choices": definition.options() if definition.type() == "enum" else [],
    }
