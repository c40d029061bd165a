using Microsoft.FSharp.Core;
using RbmFunctional.Core;

namespace RbmFunctional.Tables;

/// <summary>What a model that is no regression keeps of its table, for predictions. Its rows can be taken as they are.</summary>
internal abstract record Origin : IRecipe
{
    public FSharpOption<Spec>? Rebuild(int[] rows) => null;

    public Model AddTo(Model model) => new(SpecModule.withRecipe(this, model.Spec));
}

/// <summary>That of instrumental variables, whose linear predictor is what they predict.</summary>
internal sealed record InstrumentedOrigin(RegressionCoding Coding) : Origin;

/// <summary>That of a written model.</summary>
/// <param name="Table">The rows that it uses.</param>
/// <param name="Expressions">Its contributions.</param>
/// <param name="Effects">The keys of any fixed effects.</param>
internal sealed record WrittenOrigin(Table Table, Syntax[] Expressions, EffectKeys? Effects) : Origin;
