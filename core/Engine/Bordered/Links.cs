using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The cells of the units that link further levels to each other. Units with equally many cells stand together, so that the processor
/// can foresee where each loop over a unit's cells ends.
/// </summary>
internal sealed class Links
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Links(Cells cells)
    {
        (int[] starts, int[] linking) = (cells.Starts, cells.Linking);
        int[] counts = Array.ConvertAll(linking, unit => starts[unit + 1] - starts[unit]);
        int[] order = new Partition(counts, counts.DefaultIfEmpty().Max() + 1).Sorted().Rows;
        (Starts, Cells) = (new int[order.Length + 1], new int[counts.Sum()]);
        for (int k = 0, next = 0; k < order.Length; Starts[++k] = next)
        {
            int unit = linking[order[k]];
            for (int cell = starts[unit]; cell < starts[unit + 1]; cell++)
            {
                Cells[next++] = cell;
            }
        }

        Levels = Indices.Pick(cells.Levels, Cells);
    }

    /// <summary>Where the cells of each of those units start, and last their number.</summary>
    public int[] Starts { get; }

    /// <summary>Their cells, unit after unit.</summary>
    public int[] Cells { get; }

    /// <summary>The further level of each.</summary>
    public int[] Levels { get; }

    /// <summary>The first of those units whose cells start at a place or after it.</summary>
    public int UnitAt(int place)
    {
        int found = Array.BinarySearch(Starts, place);
        return found < 0 ? ~found : found;
    }
}
