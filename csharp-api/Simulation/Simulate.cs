namespace RbmFunctional;

/// <summary>Random numbers and random data.</summary>
public static class Simulate
{
    /// <summary>The generator that a study or a bootstrap with this seed gives to the replicate with this index.</summary>
    public static Random Stream(long seed, long index = 0) => FSharp.RandomStream.create(seed, index);

    /// <summary>An exact draw from the Gaussian max-stable process, with a row for each block and a column for each site.</summary>
    public static double[,] MaxStable(
        IEnumerable<(double X, double Y)> sites,
        double sigma11,
        double sigma22,
        double sigma12,
        int blocks,
        Random random
    ) => FSharp.MaxStable.simulate(sites, sigma11, sigma22, sigma12, blocks, random);
}
