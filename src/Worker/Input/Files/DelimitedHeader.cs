using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Layouts;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.Input.Files;

/// <summary>How a delimited file begins.</summary>
/// <param name="Separator">What parts its cells.</param>
/// <param name="Layout">What the names of its columns tell.</param>
/// <param name="FirstLine">Rows that start before this line are its title and its header.</param>
/// <param name="Width">How many cells a row has. It exceeds the header's where every row ends in a separator.</param>
internal sealed record DelimitedHeader(byte Separator, Layout Layout, long FirstLine, int Width)
{
    private const int MaxTitleRows = 50;

    /// <summary>The header is the first row whose names give a layout, under any of the usual separators.</summary>
    public static DelimitedHeader Find(InputFile file, InputSettings settings)
    {
        var start = file.OpenText(settings.Encoding);
        if (start.Text.TrimStart(" \r\n"u8).StartsWith(DelimitedTable.IbmBegin))
        {
            return new DelimitedHeader((byte)',', LayoutDetector.Detect(KnownLayout.IbmColumns, settings), 1, KnownLayout.IbmColumns.Length);
        }

        var separators = settings.Separator?.Replace("tab", "\t") ?? ",;\t|";
        var samples = separators.Select(separator => Sample(start, (byte)separator, settings)).ToList();
        if (samples.SelectMany(rows => rows.Where(row => row.Fits).Take(1)).MinBy(row => (row.Line, -row.Names.Length)) is not { } header)
        {
            var likeliest = samples.SelectMany(rows => rows).MaxBy(row => row.Names.Count(name => name.Length > 0));
            throw file.Refusal(likeliest is null || start.Text[..Math.Min(start.Text.Length, 1024)].Contains((byte)0)
                ? "this is not CSV, JSON, Parquet or a gzip of one of them."
                : LayoutText.AskForMapping(likeliest.Layout, "columns"));
        }

        var layout = header.Layout;
        if (layout.HasTransfers && layout.UnmetSettings.Count > 0)
        {
            throw file.Refusal(LayoutText.AskForMapping(layout, "columns"));
        }

        var usualWidth = samples[separators.IndexOf((char)header.Separator)].Where(row => row.Line > header.Line)
            .CountBy(row => row.Names.Length).OrderByDescending(width => width.Value).ThenBy(width => width.Key).FirstOrDefault().Key;
        return new DelimitedHeader(header.Separator, layout, header.Line + (header.IsData ? 0 : 1), Math.Max(header.Names.Length, usualWidth));
    }

    public string Format => Separator switch
    {
        (byte)',' => "CSV",
        (byte)'\t' => "TSV",
        _ => $"CSV parted by {TerminalText.Quote($"{(char)Separator}")}",
    };

    private static List<Row> Sample(TextWindow start, byte separator, InputSettings settings)
    {
        var batch = new EventBatch();
        var splitter = new DelimitedSplitter(new TextWindow(new MemoryStream(start.Text.ToArray()), start.IsEncodingKnown), separator);
        List<Row> rows = [];
        for (var i = 0; i < 2 * MaxTitleRows && splitter.Read(batch, out var problem); i++, batch.Clear())
        {
            if (problem is null)
            {
                string[] names = [.. splitter.Cells.ToArray().Select(cell => Encoding.UTF8.GetString(batch[cell.Range]))];
                rows.Add(new Row(separator, splitter.Line, names, settings, mayBeHeader: i <= MaxTitleRows));
            }
        }

        return rows;
    }

    private sealed class Row(byte separator, long line, string[] names, InputSettings settings, bool mayBeHeader)
    {
        public byte Separator => separator;

        public long Line => line;

        public string[] Names => names;

        /// <summary>With columns given by number, a row with a digit for an amount is no header.</summary>
        public bool IsData => settings.Header is { } hasHeader
            ? !hasHeader
            : FieldPath.ColumnOf(settings.Fields.Amount ?? "") is { } amount && names.ElementAtOrDefault(amount)?.Any(char.IsAsciiDigit) == true;

        public Layout Layout => field ??= LayoutDetector.Detect(IsData ? [.. names.Select((_, i) => $"#{i + 1}")] : names, settings);

        // A title that was saved from a spreadsheet is padded with empty cells.
        public bool Fits => mayBeHeader && Layout.HasEvents && (settings.Header == false || Layout.Amount.All(cell => names[cell].Length > 0));
    }
}
