namespace RbmFunctional;

/// <summary>Settles what a file leaves ambiguous. Whatever is null is detected.</summary>
public sealed record ReadOptions
{
    /// <summary>The character between cells.</summary>
    public char? Delimiter { get; init; }

    /// <summary>The decimal mark, '.' or ','. The other one then separates thousands.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The name of the text encoding, such as <c>windows-1250</c>.</summary>
    public string? Encoding { get; init; }

    /// <summary>The name of a workbook's sheet or of a transport file's data set, or its number counted from one.</summary>
    public string? Sheet { get; init; }

    /// <summary>The number of lines above the header.</summary>
    public int? SkipLines { get; init; }

    /// <summary>The number of rows in the header. The first names the columns, and the others are left out.</summary>
    public int? HeaderRows { get; init; }

    /// <summary>The number of last rows that hold sums or means, and are left out. Zero reads every row as data.</summary>
    public int? SummaryRows { get; init; }

    /// <summary>Further cells that stand for a missing value in any column, such as <c>-99</c> or <c>refused</c>.</summary>
    public IReadOnlyList<string>? MissingCodes { get; init; }
}
