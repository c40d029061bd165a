namespace RbmFunctional.Engine;

/// <summary>
/// The cells of the units that link further levels to each other. Units with equally many cells stand together, so that the processor
/// can foresee where each loop over a unit's cells ends.
/// </summary>
internal sealed class Links
{
    public Links(Cells cells)
    {
        (int[] starts, int[] linking) = (cells.Starts, cells.Linking);
        int[] counts = Array.ConvertAll(linking, unit => starts[unit + 1] - starts[unit]);
        int[] order = new Partition(counts, counts.DefaultIfEmpty().Max() + 1).Sorted().Rows;
        (Counts, Cells) = (Indices.Pick(counts, order), new int[counts.Sum()]);
        int next = 0;
        foreach (int place in order)
        {
            for (int k = 0; k < counts[place]; k++)
            {
                Cells[next++] = starts[linking[place]] + k;
            }
        }

        Levels = Indices.Pick(cells.Levels, Cells);
    }

    /// <summary>How many cells each of those units has.</summary>
    public int[] Counts { get; }

    /// <summary>Their cells, unit after unit.</summary>
    public int[] Cells { get; }

    /// <summary>The further level of each.</summary>
    public int[] Levels { get; }
}
