namespace RbmFunctional.Engine;

/// <summary>
/// Columns that are the dummies of some effects times vectors over their levels. A pass reads them block by block from those vectors,
/// which is faster than to store them for every row and read them back.
/// </summary>
/// <param name="dummies">Those of one set of effects.</param>
/// <param name="vectors">One for each column.</param>
/// <param name="factor">A number that multiplies them all.</param>
internal sealed class Gathered(Dummies[] dummies, double[][] vectors, double factor)
{
    public int Width => vectors.Length;

    public int Rows => dummies[0].Levels.Length;

    /// <summary>Some consecutive rows of one column.</summary>
    public void CopyTo(int column, int start, Span<double> target)
    {
        double[] vector = vectors[column];
        if (dummies is [{ Values: null } a, { Values: null } b])
        {
            Indices.GatherTwo(
                target,
                factor,
                vector.AsSpan(a.First),
                a.Levels.AsSpan(start),
                vector.AsSpan(b.First),
                b.Levels.AsSpan(start)
            );
            return;
        }

        target.Clear();
        Span<double> part =
            stackalloc double[Array.Exists(dummies, each => each.Values is not null) ? target.Length : 0];
        foreach (Dummies each in dummies)
        {
            part.Clear();
            Indices.Gather(
                each.Values is null ? target : part,
                factor,
                vector.AsSpan(each.First),
                each.Levels.AsSpan(start)
            );
            if (each.Values is not null)
            {
                Vectors.AddProduct(target, part, each.Values.AsSpan(start));
            }
        }
    }

    /// <summary>The columns in full, on the current lease.</summary>
    public Column[] ToColumns()
    {
        const int Run = Loadings.RowsInARun;
        Column[] columns = Array.ConvertAll(vectors, _ => new Column(Lease.Column(Rows), 0));
        Workers.For((Rows + Run - 1) / Run, Workers.ThreadsFor(4L * Rows * Width), run =>
        {
            for (int k = 0; k < columns.Length; k++)
            {
                CopyTo(k, run * Run, columns[k].Values.AsSpan((run * Run)..Math.Min(Rows, (run + 1) * Run)));
            }
        });
        return columns;
    }
}
