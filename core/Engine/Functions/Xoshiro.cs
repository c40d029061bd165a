using System.Numerics;

namespace RbmFunctional.Engine;

/// <summary>
/// xoshiro256** (Blackman and Vigna), keyed by a seed and an index. The runtime's own generators either take no seed
/// or have too few streams, and may change between versions.
/// </summary>
internal sealed class Xoshiro : Random
{
    private const ulong Golden = 0x9E3779B97F4A7C15;

    private ulong s0,
        s1,
        s2,
        s3;

    public Xoshiro(long seed, long index)
    {
        s0 = Hash((ulong)seed);
        s1 = Mix(s0 + (ulong)index);
        s2 = Hash(s1);
        s3 = Mix(s2 + s0);
    }

    /// <summary>One step of SplitMix64, which spreads every bit of a number over all the others.</summary>
    public static ulong Hash(ulong value) => Mix(value + Golden);

    public override double NextDouble() => Sample();

    public override int Next() => Next(int.MaxValue);

    public override int Next(int maxValue) => Next(0, maxValue);

    public override int Next(int minValue, int maxValue)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(maxValue, minValue);
        return (int)(minValue + (long)(Sample() * ((long)maxValue - minValue)));
    }

    public override void NextBytes(byte[] buffer)
    {
        for (int i = 0; i < buffer.Length; i++)
        {
            buffer[i] = (byte)(Bits() >> 56);
        }
    }

    /// <summary>The middle of one of 2⁵² equal cells, so never 0 or 1.</summary>
    protected override double Sample() => ((long)(Bits() >> 12) + 0.5) * (1.0 / (1L << 52));

    private static ulong Mix(ulong value)
    {
        ulong a = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
        ulong b = (a ^ (a >> 27)) * 0x94D049BB133111EB;
        return b ^ (b >> 31);
    }

    private ulong Bits()
    {
        ulong result = BitOperations.RotateLeft(s1 * 5, 7) * 9;
        ulong shifted = s1 << 17;
        s2 ^= s0;
        s3 ^= s1;
        s1 ^= s2;
        s0 ^= s3;
        s2 ^= shifted;
        s3 = BitOperations.RotateLeft(s3, 45);
        return result;
    }
}
