using System.Globalization;
using System.Reflection;
using System.Text;
using System.Text.Unicode;
using LHGstore.Engine.Ledger;
using Parquet;
using Parquet.Data;
using Parquet.Schema;

namespace LHGstore.Worker.Input.Files;

/// <summary>One column of one row group, whose values are written out as a program would write them in JSON.</summary>
internal sealed class ParquetColumn(DataField field, Func<int, object?> valueAt)
{
    public static async Task<ParquetColumn> ReadAsync(ParquetRowGroupReader group, DataField field)
    {
        var rows = checked((int)group.RowCount);
        if (field.ClrType == typeof(string) || field.ClrType == typeof(ReadOnlyMemory<char>))
        {
            var texts = new string?[rows];
            await group.ReadAsync(field, texts.AsMemory());
            return new ParquetColumn(field, row => texts[row]);
        }

        if (field.ClrType == typeof(byte[]) || field.ClrType == typeof(ReadOnlyMemory<byte>))
        {
            var blobs = new byte[]?[rows];
            await group.ReadAsync(field, blobs.AsMemory());
            return new ParquetColumn(field, row => blobs[row]);
        }

        var read = typeof(ParquetColumn).GetMethod(nameof(ReadValuesAsync), BindingFlags.NonPublic | BindingFlags.Static)!;
        return await (Task<ParquetColumn>)read.MakeGenericMethod(field.ClrType).Invoke(null, [group, field, rows])!;
    }

    public Cell CellAt(int row, EventBatch batch)
    {
        var (text, kind) = valueAt(row) switch
        {
            null => ("", CellKind.Null),
            string value => (value, CellKind.Text),
            bool value => (value ? "true" : "false", CellKind.Boolean),
            byte[] value => (Utf8.IsValid(value) ? Encoding.UTF8.GetString(value) : $"0x{Convert.ToHexStringLower(value)}", CellKind.Text),
            DateTime value => (Format(value, "yyyy-MM-ddTHH:mm:ss.ffffff") + (IsUtc ? "Z" : ""), CellKind.Text),
            BigDecimal value => ($"{Format(value.UnscaledValue)}{(value.Scale == 0 ? "" : $"E{-value.Scale}")}", CellKind.Number),
            IFormattable value => (Format(value), value is IConvertible ? CellKind.Number : CellKind.Text),
            _ => ("", CellKind.Container),
        };
        return new Cell(batch.AddText(Encoding.UTF8.GetBytes(text)), kind);
    }

    /// <summary>Only the newer annotation can say that a timestamp is a local one.</summary>
    private bool IsUtc => @field.SchemaElement?.LogicalType is not ({ TIMESTAMP.IsAdjustedToUTC: false } or { DATE: not null });

    private static string Format(IFormattable value, string? format = null) => value.ToString(format, CultureInfo.InvariantCulture);

    private static async Task<ParquetColumn> ReadValuesAsync<T>(ParquetRowGroupReader group, DataField field, int rows)
        where T : struct
    {
        if (field.MaxDefinitionLevel == 0)
        {
            var values = new T[rows];
            await group.ReadAsync(field, values.AsMemory());
            return new ParquetColumn(field, row => values[row]);
        }

        var optionals = new T?[rows];
        await group.ReadAsync<T>(field, optionals.AsMemory());
        return new ParquetColumn(field, row => optionals[row]);
    }
}
