namespace RbmFunctional.Tables;

/// <summary>A cell that the user says stands for a missing value, and whether the file has one.</summary>
internal sealed class MissingCode
{
    /// <summary>Programs write a double with 15 digits or more.</summary>
    private const double WrittenPrecision = 1e-14;

    private readonly double single;

    private MissingCode(string given)
    {
        Text = TableColumn.CleanName(given);
        Number = NumberText.Parse(Text, '.');
        single = (float)Number;
    }

    public string Text { get; }

    /// <summary>NaN for a word.</summary>
    public double Number { get; }

    public bool IsFound { get; set; }

    public static MissingCode[] AllOf(ReadOptions options) =>
        [.. (options.MissingCodes ?? []).Select(code => new MissingCode(code)).DistinctBy(code => code.Text)];

    /// <summary>The codes that matched no cell. The usual ones, such as NA, are missing before any code is tried.</summary>
    public static string[] Unmatched(MissingCode[] codes) =>
        [.. codes.Where(code => !code.IsFound && !NumberText.IsMissing(code.Text)).Select(code => code.Text)];

    /// <summary>A fraction that has once been in single precision, as −99.9000015258789 has, is still the code.</summary>
    public bool Is(double value) =>
        value == Number
        || (
            Math.Abs(value - single) <= WrittenPrecision * Math.Abs(value)
            && double.IsFinite(value)
            && !double.IsInteger(single)
        );
}
