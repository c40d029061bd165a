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
