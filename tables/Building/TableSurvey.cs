using RbmFunctional.Core;
using RbmFunctional.Engine;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>A survey's design, read from the whole table so that the rows which a model leaves out keep their units in it.</summary>
internal sealed class TableSurvey
{
    private readonly Table whole;
    private readonly ColumnRoles roles;

    /// <summary>For a subgroup of a scan: its rows' places in the scanned table, which then gives the design.</summary>
    private readonly int[]? subgroup;

    /// <summary>The rows whose stratum and unit are known.</summary>
    private readonly int[] placed;
    private readonly SurveyDesign design;

    private TableSurvey(Table table, ColumnRoles roles)
    {
        subgroup = table.Part?.Rows;
        Table sampled = subgroup is null
            ? table
            : table.Part!.DesignOf(table, [roles.SurveyStrata, roles.Cluster, roles.PopulationSize]);
        UsedRows known = UsedRows.Complete(sampled, new[] { roles.SurveyStrata, roles.Cluster }.OfType<string>());
        (whole, this.roles, placed) = (table, roles, known.Rows);
        double[]? Numbers(string? column) => column is null ? null : known.Table.Numbers(column);
        design = SurveyDesignModule.create(
            roles.CentreLonelyUnits,
            Optional(Numbers(roles.PopulationSize)),
            roles.SurveyStrata is { } strata ? known.Table.Find(strata).Groups() : new(new int[placed.Length], 1),
            roles.Cluster is { } units
                ? known.Table.Find(units).Groups()
                : new(Indices.All(placed.Length), placed.Length)
        );
        if (roles.SurveyWeights is { } column)
        {
            double[] weights = subgroup is null ? table.Numbers(column) : table.Part!.Spread(table.Numbers(column));
            design = SurveyDesignModule.withWeights(Core.Rows.pick(placed, weights), design);
        }
    }

    /// <summary>Null if the roles describe no survey. Roles that do not go with one are refused.</summary>
    public static TableSurvey? Of(Table table, ColumnRoles roles) =>
        roles switch
        {
            { IsSurvey: false, CentreLonelyUnits: false } => null,
            { SurveyStrata: null, CentreLonelyUnits: true } => throw new InputException(
                "Centring lonely units has no use without a survey's strata (--survey-strata)."
            ),
            { SecondCluster: not null } or { Blocks: not null } => throw new InputException(
                "A survey takes one cluster column, that of its primary units, and no blocks. Later stages of sampling need not be named."
            ),
            { Frequency: not null } => throw new InputException(Combinators.FrequenciesInSurvey),
            { Weights: { } weights, SurveyWeights: null } => throw new InputException(
                $"'{weights}' is given as prior weights, and the survey has no sampling weights. If that is what they are, write --survey-weights {weights}, or SurveyWeights; if not, give a column of ones as those."
            ),
            _ => new TableSurvey(table, roles),
        };

    /// <summary>The design on these rows of the whole table.</summary>
    public Kernel On(int[] rows) => Kernel.NewSurvey(Take(rows));

    public Partition UnitsOf(int[] rows) => Take(rows).Units;

    /// <summary>Gives the weights and the design to a model of these rows.</summary>
    public Model Apply(Model model, int[] rows)
    {
        SurveyDesign taken = Take(rows);
        return FSharp.Model.survey(taken.Weights, new Dependence(Kernel.NewSurvey(taken)), model);
    }

    /// <summary>Refuses groups of these rows that were not sampled whole, with one weight.</summary>
    public void CheckWhole(Partition groups, int[] rows, string group)
    {
        SurveyDesign taken = Take(rows);
        if (!groups.IsWithin(taken.Units.Labels))
        {
            throw new InputException(
                $"Each {group} must lie within one primary unit of the survey. Name units that hold them whole (--cluster)."
            );
        }

        if (!groups.IsWithin(Partition.OfNumbers(taken.Weights).Labels))
        {
            throw new InputException(
                $"The sampling weight '{roles.SurveyWeights}' differs within a {group}, whose rows read each other and so need one weight."
            );
        }
    }

    private SurveyDesign Take(int[] rows) =>
        SurveyDesignModule.take(
            Array.ConvertAll(rows, row =>
                Array.BinarySearch(placed, subgroup?[row] ?? row) is var place and >= 0
                    ? place
                    : throw new InputException($"The stratum or primary unit of {whole.Describe(row)} is missing.")
            ),
            design
        );
}
