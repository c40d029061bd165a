namespace RbmFunctional.Tables;

/// <summary>Sizes past which input is refused at once. All lie well above real use.</summary>
internal static class TableLimits
{
    public const long FileBytes = 2_000_000_000;
    public const long UnpackedWorkbookBytes = 1_000_000_000;
    public const long WorkbookCells = 50_000_000;
    public const long ParquetCells = 250_000_000;
    public const int LabelBytes = 1_000;
    public const int LineBytes = 4_000_000;
    public const int CellLength = 100_000;
    public const int Columns = 20_000;
    public const int ExpressionLength = 200_000;
    public const int Nesting = 100;
    public const int FactorLevels = 1_000;
    public const int Terms = 2_000;
    public const long DesignCells = 1_000_000_000;
    public const int Subsets = 4_096;
}
