namespace RbmFunctional.Tables;

/// <summary>The subjects of survival data, each of which may have several rows for successive intervals.</summary>
internal static class Subjects
{
    /// <summary>Makes the subject the cluster, unless the roles say in another way which rows covary.</summary>
    public static ColumnRoles? AsClusters(ColumnRoles? roles) =>
        roles is { Unit: { } unit, Cluster: null, Blocks: null } ? roles with { Cluster = unit } : roles;

    /// <summary>Tells the sample its subjects, and refuses one that is at risk twice at once. Where none is named, notes what is doubtful.</summary>
    public static void Identify(Sample sample, Response response)
    {
        (string? unit, string? cluster) = (sample.Roles.Unit, sample.Roles.Cluster);
        if (unit is not null)
        {
            sample.SubjectOfRow = sample.Table.Find(unit).Groups().Labels;
            if (Array.FindIndex(sample.Numbers(sample.Roles.Frequency) ?? [], count => count > 1) is var row and >= 0)
            {
                throw new InputException(
                    $"The frequency in {sample.Table.Describe(row)} is above 1, which puts one subject of '{unit}' at risk several times at once. Give each subject its own rows, or use weights."
                );
            }

            if (Overlap(sample.Table, unit, response) is { } overlap)
            {
                string intervals = response.Entries is null
                    ? "Give each row's interval as Surv(start, stop, event). "
                    : "";
                throw new InputException(
                    $"{overlap}, and a subject cannot be at risk twice at once. {intervals}If these rows are different people or organs, make '{unit}' the cluster (--cluster) and not the unit."
                );
            }

            if (
                cluster is not null
                && !sample.Table.Find(unit).Groups().IsWithin(sample.Table.Find(cluster).Groups().Labels)
            )
            {
                sample.Note(
                    $"Some subjects of '{unit}' have rows in several clusters of '{cluster}', and those rows count as independent."
                );
            }
        }
        else if (response.Entries is not null && cluster is null)
        {
            sample.Note(
                "Each row counts as a subject of its own. If a subject has several intervals, name the column that identifies it (--unit)."
            );
        }
        else if (response.Entries is not null && Overlap(sample.Table, cluster!, response) is { } overlap)
        {
            sample.Note(
                $"{overlap}. That is right if a cluster holds several subjects, and a fault in the data if it is one. Name the subjects' column (--unit) to have their intervals checked."
            );
        }
    }

    /// <summary>Names the first two rows with one key whose intervals overlap; null if there are none.</summary>
    private static string? Overlap(Table table, string column, Response response)
    {
        (int[] keys, double[] stops, double[]? starts) = (
            table.Find(column).Groups().Labels,
            response.Values,
            response.Entries
        );
        int[] order = Engine.Indices.All(keys.Length);
        Array.Sort(Array.ConvertAll(order, row => (keys[row], starts?[row] ?? 0, row)), order);
        foreach ((int first, int next) in order.Zip(order.Skip(1)))
        {
            if (keys[first] == keys[next] && (starts is null || Core.Validation.isBefore(starts[next], stops[first])))
            {
                return $"The times of {table.Describe(first)} and {table.Describe(next)} overlap, where '{column}' is '{Suggestion.Quote(table.Find(column).Label(first)!)}'";
            }
        }

        return null;
    }
}
