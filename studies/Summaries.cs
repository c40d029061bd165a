namespace RbmFunctional.Experiments;

/// <summary>The paper's tables that are functions of a study's rows.</summary>
internal static class Summaries
{
    public static string Table(string title, IEnumerable<string> header, IEnumerable<IEnumerable<string>> rows)
    {
        string[][] cells =
        [
            [.. header],
            .. rows.Select(row => row.ToArray()),
        ];
        int[] widths = [.. cells[0].Select((_, c) => cells.Max(row => row[c].Length))];
        return $"\n{title}\n\n{string.Concat(cells.Select(row => string.Join("  ", row.Select((cell, c) => c == 0 ? cell.PadRight(widths[c]) : cell.PadLeft(widths[c]))) + "\n"))}";
    }

    /// <summary>One line for each label and one column for each setting.</summary>
    public static string BySetting(
        string title,
        IEnumerable<StudyRow> rows,
        Func<StudyRow, string> label,
        Func<StudyRow, string> cell
    )
    {
        string[] settings = [.. rows.Select(row => row.Setting).Distinct()];
        return Table(
            title,
            settings.Prepend(""),
            rows.GroupBy(label)
                .Select(line =>
                    settings
                        .Select(setting =>
                            line.FirstOrDefault(row => row.Setting == setting) is { } row ? cell(row) : ""
                        )
                        .Prepend(line.Key)
                )
        );
    }

    public static double? Variance(StudyRow row) => row.Mse - (row.Bias * row.Bias);

    public static string Variances(StudyResult result) =>
        BySetting(
            "Variance, and in brackets the mean of its sandwich estimate",
            result.Rows.Where(row => row.Estimator is "m" or "explicit" or "implicit"),
            row => row.Estimator,
            row => $"{Variance(row):F2} ({row.MeanVariance:F2})"
        );

    public static string RootMeanSquares(StudyResult result) =>
        string.Concat(
            result
                .Rows.GroupBy(row => Split(row.Setting).Group)
                .Select(group =>
                    BySetting(
                        "Root mean squared error",
                        group,
                        row => $"{row.Parameter}, {row.Estimator}",
                        row => $"{Math.Sqrt(row.Mse ?? double.NaN):G4}"
                    )
                )
        );

    /// <summary>A bias within its Monte Carlo error has a logarithm that is noise, so such sizes are left out.</summary>
    public static string Slopes(StudyResult result) =>
        Table(
            "Slope of log |bias| against log size, over the sizes whose bias exceeds two Monte Carlo errors",
            ["", "slope", "sizes"],
            result
                .Rows.GroupBy(row => $"{Split(row.Setting).Group} {row.Parameter}, {row.Estimator}".Trim())
                .Select(curve =>
                {
                    StudyRow[] clear = [.. curve.Where(row => Math.Abs(row.Bias ?? 0) > 2 * row.BiasError)];
                    string slope =
                        clear.Length < 2
                            ? "NA"
                            : $"{MathNet.Numerics.Fit.Line([.. clear.Select(row => Math.Log(Split(row.Setting).Size))], [.. clear.Select(row => Math.Log(Math.Abs(row.Bias!.Value)))]).B:F2}";
                    return new[] { curve.Key, slope, $"{clear.Length}" };
                })
        );

    private static (string Group, double Size) Split(string setting) =>
        (
            setting[..Math.Max(0, setting.LastIndexOf(' '))],
            double.Parse(
                setting.AsSpan(setting.LastIndexOf('=') + 1),
                System.Globalization.CultureInfo.InvariantCulture
            )
        );
}
