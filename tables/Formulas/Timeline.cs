using RbmFunctional.Core;
using RbmFunctional.Engine;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>How the rows of a table follow each other in time: which make a unit, and how long a period is.</summary>
/// <param name="Time">The column of the times.</param>
/// <param name="Unit">The columns whose combinations are the units.</param>
/// <param name="Scale">What the times count.</param>
/// <param name="Step">How many of those make a period.</param>
internal sealed record Timeline(string Time, string[] Unit, TimeScale Scale, double Step)
{
    private const double SecondsInADay = 86_400;

    /// <summary>A month's first or last working day lies among this many days at its start or its end.</summary>
    private const int DaysOff = 5;

    /// <summary>With fewer than this share of the gaps one period long, lags reach too few rows to do their work.</summary>
    private const double FewSteps = 0.5;

    /// <summary>What a reader should know of the periods.</summary>
    public string[] Notes { get; private init; } = [];

    /// <summary>The unit is the one that the roles name, or else the first set of effects within which the times are distinct.</summary>
    /// <param name="table">The data.</param>
    /// <param name="keys">The keys of any fixed effects.</param>
    /// <param name="roles">The time, and any unit.</param>
    /// <param name="isFollowed">Whether lags follow a unit, so that it cannot have one time twice.</param>
    public static Timeline Of(Table table, EffectKeys? keys, ColumnRoles roles, bool isFollowed)
    {
        string time = roles.Time ?? throw new InputException("Lags and a unit need a time column.");
        table = ComputedColumns.With(table, new ColumnRoles { Time = time, Unit = roles.Unit });
        string[][] candidates = roles.Unit is { } named
            ?
            [
                [named],
            ]
            : keys?.Dimensions
                ?? throw new InputException(
                    "lag() needs a unit: name one, or give it fixed effects, as in y ~ lag(y) | id."
                );
        var timeline = new Timeline(time, candidates[0], ScaleOf(table, time), 1);
        double[] times = timeline.Times(table);
        (Partition Units, double[] Times) Known(string[] unit)
        {
            string?[] labels = EffectKeys.Units(unit, table);
            return (
                Partition.Of(labels.Select(label => label ?? "")),
                [.. times.Select((each, row) => labels[row] is null ? double.NaN : each)]
            );
        }

        Tuple<int, int>? Clash(string[] unit) =>
            Known(unit) is var (units, known) ? PanelIndexModule.clash(units, known)?.Value : null;
        if (!isFollowed)
        {
            return timeline;
        }

        string[] found = Array.Find(candidates, unit => Clash(unit) is null)
            ?? PanelIndexModule.refuseClash<string[]>(
                Function(table.Describe),
                Clash(candidates[0])!.Item1,
                Clash(candidates[0])!.Item2
            );
        (Partition members, double[] clock) = Known(found);
        timeline = timeline with { Unit = found, Step = PanelIndexModule.stepOf(members, clock) };
        return timeline with { Notes = [.. timeline.Remarks(PanelIndexModule.gaps(members, clock))] };
    }

    /// <summary>A column of times as whole numbers. Dates count months if they all fall on the same day of one, or near its start or its end.</summary>
    public static double[] TimesOf(Table table, string time) =>
        new Timeline(time, [], ScaleOf(table, time), 1).Times(table);

    /// <summary>Each row's time on the scale; NaN where it is missing.</summary>
    public double[] Times(Table table)
    {
        double[] times = Scale switch
        {
            TimeScale.Numbers => table.Numbers(Time),
            TimeScale.Months => Array.ConvertAll(Days(table, Time), days =>
                double.IsNaN(days) ? days : (12 * DateOf(days).Year) + DateOf(days).Month
            ),
            TimeScale.Days => Days(table, Time),
            _ => Array.ConvertAll(Days(table, Time), days => Math.Round(days * SecondsInADay)),
        };
        int bad = Array.FindIndex(times, time => !double.IsNaN(time) && !double.IsInteger(time));
        return bad < 0
            ? times
            : throw new InputException(
                $"The time is {Checks.number(times[bad])} in {table.Describe(bad)}; times must be whole numbers, or dates."
            );
    }

    /// <summary>The model of some rows, with their places in time.</summary>
    public Model Index(Model model, Table rows, int lags)
    {
        double[] times = Times(rows);
        Partition[] keys = SpecModule.effects(model.Spec) is { } effects ? Fates.levelsOf(effects.Value) : [];
        return new Model(
            SpecModule.withIndex(
                PanelIndexModule.create(PanelIndexModule.unitAmong(keys, times), lags, Step, times),
                model.Spec
            )
        );
    }

    private static double[] Days(Table table, string time) => Dates.Of(table.Find(time), null, table.Describe);

    private static DateTime DateOf(double days) => DateTime.UnixEpoch.AddDays(days);

    private static TimeScale ScaleOf(Table table, string time)
    {
        if (!table.Find(time).HoldsDates())
        {
            return TimeScale.Numbers;
        }

        double[] days = [.. Days(table, time).Where(double.IsFinite).Distinct()];
        DateTime[] dates = Array.ConvertAll(days, DateOf);
        return !Array.TrueForAll(days, double.IsInteger) ? TimeScale.Seconds
            : Array.TrueForAll(dates, date => date.Day == dates[0].Day)
            || (
                dates.DistinctBy(date => (date.Year, date.Month)).Count() == dates.Length
                && (
                    Array.TrueForAll(dates, date => date.Day <= DaysOff)
                    || Array.TrueForAll(dates, date => date.AddDays(DaysOff).Month != date.Month)
                )
            )
                ? TimeScale.Months
            : TimeScale.Days;
    }

    private IEnumerable<string> Remarks(double[] gaps)
    {
        if (Step > 1 || Scale != TimeScale.Numbers)
        {
            string unit = Scale == TimeScale.Numbers ? "" : $" {Scale.ToString().ToLowerInvariant()[..^1]}(s)";
            yield return $"One period of '{Time}' is {Checks.number(Step)}{unit}, the longest step that fits every gap within a unit.";
        }

        if (gaps.Count(gap => gap == Step) < FewSteps * gaps.Length)
        {
            yield return $"Most rows have no row one period earlier, as the gaps in '{Time}' are uneven, so lags miss them. Number the waves, and use that as the time.";
        }
    }
}

internal enum TimeScale
{
    Numbers,
    Seconds,
    Days,
    Months,
}
