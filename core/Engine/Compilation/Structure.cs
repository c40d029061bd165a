using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>An operation on earlier steps; or a leaf whose A numbers its data (<see cref="Op.Input"/> for a constant) or is twice its value.</summary>
internal readonly record struct Step(int Code, int A, int B, int C)
{
    public Step(Op op, int a, int b, int c)
        : this((int)op, a, b, c) { }

    public Op Op => (Op)Code;
}

/// <summary>An equation: the value of a step, or its derivative in a predictor.</summary>
internal readonly record struct Site(int Step, int Predictor, bool IsScalar, bool IsEffect = false);

/// <summary>Everything about a piece that its compiled form depends on, and none of its data.</summary>
internal sealed record Structure(Step[] Steps, Site[] Sites, int Objective, int[] Metric, bool Maximised)
{
    public bool Equals(Structure? other)
    {
        if (
            other is null
            || other.Objective != Objective
            || other.Maximised != Maximised
            || other.Sites.Length != Sites.Length
        )
        {
            return false;
        }

        for (int k = 0; k < Sites.Length; k++)
        {
            if (
                (Sites[k].Step, Sites[k].Predictor, Sites[k].IsScalar, Sites[k].IsEffect)
                != (other.Sites[k].Step, other.Sites[k].Predictor, other.Sites[k].IsScalar, other.Sites[k].IsEffect)
            )
            {
                return false;
            }
        }

        return Bytes(Steps).SequenceEqual(Bytes(other.Steps)) && Metric.AsSpan().SequenceEqual(other.Metric);
    }

    public override int GetHashCode()
    {
        var hash = default(HashCode);
        hash.AddBytes(Bytes(Steps));
        return hash.ToHashCode();
    }

    private static ReadOnlySpan<byte> Bytes(Step[] steps) => MemoryMarshal.AsBytes(steps.AsSpan());
}
