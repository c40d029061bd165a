namespace RbmFunctional.Engine;

/// <summary>Where each parameter starts within θ.</summary>
internal sealed class Layout
{
    private readonly Dictionary<Parameter, int>? many;

    public Layout(Parameter[] parameters)
    {
        Parameters = parameters;
        many = parameters.Length > 8 ? [] : null;
        foreach (Parameter parameter in parameters)
        {
            many?.Add(parameter, Size);
            Size += parameter.Length;
        }
    }

    public static Layout Empty { get; } = new([]);

    public Parameter[] Parameters { get; }

    public int Size { get; }

    /// <summary>The sets of fixed effects, whose levels follow θ where they are given with it.</summary>
    public EffectSet[] Sets { get; init; } = [];

    public int PlaceOf(EffectSet set) =>
        Array.IndexOf(Sets, set) is var place and >= 0
            ? place
            : throw new InputException(
                "This needs the values of fixed effects, which only a fit of their own model has."
            );

    /// <summary>Where a set's levels start, when they follow θ.</summary>
    public int OffsetOf(EffectSet set) => Size + Sets[..PlaceOf(set)].Sum(each => each.Count);

    public int OffsetOf(Parameter parameter)
    {
        if (many is not null && many.TryGetValue(parameter, out int found))
        {
            return found;
        }

        int offset = 0;
        foreach (Parameter candidate in Parameters)
        {
            if (candidate == parameter)
            {
                return offset;
            }

            offset += candidate.Length;
        }

        return parameter.Length == 0
            ? 0
            : throw new InputException($"The parameter '{parameter.Names[0]}' is not one of the model's.");
    }
}
