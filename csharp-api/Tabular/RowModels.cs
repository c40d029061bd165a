using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Models from a function of a table's row, or from one equation for each record. They stand apart from <see cref="Models"/>, whose overloads F# must keep telling apart.</summary>
public static class RowModels
{
    extension(Model)
    {
        /// <summary>Maximises the sum of a function over a table's rows. No row is dropped: a missing value is NaN, and an error if it reaches the contribution.</summary>
        public static Model<TableRow> Objective(
            Table table,
            Func<TableRow, Expr> contribution,
            CancellationToken cancellationToken = default
        ) => NamingRowsOf(table, Models.Objective(table.Rows, contribution, cancellationToken));

        /// <summary>Sets the sums of a function's equations over a table's rows to zero.</summary>
        public static Model<TableRow> Equations(
            Table table,
            Func<TableRow, IEnumerable<Equation>> contribution,
            CancellationToken cancellationToken = default
        ) => NamingRowsOf(table, Models.Equations(table.Rows, contribution, cancellationToken));

        /// <summary>The same for a function that gives one expression or equation.</summary>
        public static Model<TableRow> Equations(
            Table table,
            Func<TableRow, Equation> contribution,
            CancellationToken cancellationToken = default
        ) => NamingRowsOf(table, RowModels.Equations(table.Rows, contribution, cancellationToken));

        /// <summary>Sets to zero the sum over records of a function that gives one expression or equation.</summary>
        public static Model<TRecord> Equations<TRecord>(
            IEnumerable<TRecord> records,
            Func<TRecord, Equation> contribution,
            CancellationToken cancellationToken = default
        ) => Models.Equations(records, record => [contribution(record)], cancellationToken);
    }

    private static Model<TableRow> NamingRowsOf(Table table, Model<TableRow> model) =>
        model.Over(FSharp.Model.describingRows(Function(table.Describe), model));
}
