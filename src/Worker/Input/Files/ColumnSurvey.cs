using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Layouts;
using LHGstore.Worker.Input.Values;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.Input.Files;

/// <summary>
/// Decides how a table writes its amounts and times, before any row is taken. It reads a sample, and on to the end of the
/// file for as long as a later row could still be ambiguous.
/// </summary>
internal sealed class ColumnSurvey
{
    private const int SampleRows = 10_000;

    private readonly Layout _layout;
    private readonly Ballot _marks = new();
    private readonly Ballot _orders = new();
    private readonly HashSet<string> _symbols = [];
    private readonly byte[] _scratch = new byte[2 * AmountText.BufferBytes];
    private (long Count, long Compact, decimal Least, decimal Most) _numbers = (0, 0, decimal.MaxValue, decimal.MinValue);
    private bool _hasTextAmounts;
    private bool _hasYearLast;
    private int? _unmappedDates;

    private ColumnSurvey(Layout layout) => _layout = layout;

    private bool NeedsMore => (_hasTextAmounts && !_marks.HasEvidence) || (_hasYearLast && !_orders.HasEvidence);

    public static Layout Run(InputFile file, ITable table, InputSettings settings, Action<string> note)
    {
        var survey = new ColumnSurvey(table.Layout);
        var batch = new EventBatch();
        table.Rewind();
        for (var rows = 0L; (rows < SampleRows || survey.NeedsMore) && table.Read(batch, out var problem); rows++, batch.Clear())
        {
            if (problem is null)
            {
                var row = new CellReader(batch, table.Cells, table.Layout);
                survey.SeeAmount(batch, row.Read(table.Layout.Amount, "amount"), table.Line);
                survey.SeeTime(batch[row.ReadTime().Range], table.Line);
                if (rows < 10 && table.Layout.Time.Length == 0 && settings.Fields.Time is null)
                {
                    survey.SeekDates(batch, table.Cells);
                }
            }
        }

        return survey.Conclude(file, note);
    }

    private void SeeAmount(EventBatch batch, Cell cell, long line)
    {
        var text = batch[cell.Range];
        _hasTextAmounts |= cell.Kind == CellKind.Text && _layout.DecimalMark == DecimalMark.Auto;
        if (cell.Kind != CellKind.Text || !text.ContainsAnyExceptInRange((byte)'0', (byte)'9'))
        {
            return;
        }

        Span<byte> point = _scratch.AsSpan(..AmountText.BufferBytes), comma = _scratch.AsSpan(AmountText.BufferBytes..);
        var isPoint = LocalAmount.Read(text, DecimalMark.Point, point, out var pointLength, out var pointSymbol) is null;
        var isComma = LocalAmount.Read(text, DecimalMark.Comma, comma, out var commaLength, out var commaSymbol) is null;
        _marks.See(isPoint, isComma, differ: !point[..pointLength].SequenceEqual(comma[..commaLength]), text, line);
        if ((isPoint ? pointSymbol : isComma ? commaSymbol : []) is [_, ..] symbol && _symbols.Count < 2)
        {
            _symbols.Add(Encoding.UTF8.GetString(symbol));
        }
    }

    private void SeeTime(ReadOnlySpan<byte> text, long line)
    {
        if (TimeText.TryReadNumber(text, out var number))
        {
            var isCompact = text.Length is 8 or 12 or 14 && text is [(byte)'1', (byte)'9', ..] or [(byte)'2', (byte)'0', ..]
                && CalendarTime.Read(text, DateOrder.Auto, null, out _) is null;
            _numbers = (_numbers.Count + 1, _numbers.Compact + (isCompact ? 1 : 0),
                Math.Min(_numbers.Least, number), Math.Max(_numbers.Most, number));
        }
        else if (_layout.DateOrder == DateOrder.Auto && text.IndexOfAnyExceptInRange((byte)'0', (byte)'9') is >= 0 and < 4)
        {
            var isDayFirst = CalendarTime.Read(text, DateOrder.DayFirst, null, out var dayFirst) is null;
            var isMonthFirst = CalendarTime.Read(text, DateOrder.MonthFirst, null, out var monthFirst) is null;
            _hasYearLast |= isDayFirst || isMonthFirst;
            _orders.See(isDayFirst, isMonthFirst, differ: dayFirst != monthFirst, text, line);
        }
    }

    private void SeekDates(EventBatch batch, ReadOnlySpan<Cell> cells)
    {
        for (var i = 0; i < cells.Length && _unmappedDates is null; i++)
        {
            var text = batch[cells[i].Range];
            var isDate = !TimeText.TryReadNumber(text, out _)
                && CalendarTime.Read(text, DateOrder.Auto, null, out _) is null or CalendarTime.Ambiguous;
            _unmappedDates = isDate && !_layout.UsedCells.Contains(i) ? i : null;
        }
    }

    private Layout Conclude(InputFile file, Action<string> note)
    {
        if (_unmappedDates is { } dates)
        {
            throw file.Refusal($"no column has a usual name for the time, but one holds dates. Add --set "
                + $"'Input:Fields:Time={LayoutText.NameOf(_layout, dates)}', or --set Input:Fields:Time=none to do without.");
        }

        var layout = _layout with { UsualSymbol = _symbols.Count == 1 ? Encoding.UTF8.GetBytes(_symbols.First()) : [] };
        if (layout.DecimalMark == DecimalMark.Auto)
        {
            var isPoint = _marks.Decide() ?? throw file.Refusal($"the amounts do not settle whether the decimal mark is a point or a comma: "
                + $"{_marks.Doubt}. Add --set Input:DecimalMark=Point or --set Input:DecimalMark=Comma.");
            layout = layout with { DecimalMark = isPoint ? DecimalMark.Point : DecimalMark.Comma };
        }

        var isDayFirst = _orders.Decide() ?? throw file.Refusal($"the dates do not settle whether they are day-first or month-first: "
            + $"{_orders.Doubt}. Add --set Input:DateOrder=DayFirst or --set Input:DateOrder=MonthFirst.");
        layout = _orders.HasEvidence ? layout with { DateOrder = isDayFirst ? DateOrder.DayFirst : DateOrder.MonthFirst } : layout;
        return layout.TimeUnit == TimeUnit.Auto && _numbers.Count > 0 ? ConcludeNumbers(layout, file, note) : layout;
    }

    private Layout ConcludeNumbers(Layout layout, InputFile file, Action<string> note)
    {
        if (_numbers.Compact * 2 > _numbers.Count)
        {
            return layout with { HasCompactDates = true };
        }

        // As spreadsheet days, these are the years 1982 to 2064.
        if (_numbers is { Least: >= 30_000, Most: <= 60_000 })
        {
            throw file.Refusal("the times could be a spreadsheet's day numbers, or seconds. "
                + "Add --set Input:TimeUnit=excel or --set Input:TimeUnit=s.");
        }

        if (_numbers.Most < 100_000_000 && ColumnIndex.Fold(LayoutText.NameOf(layout, layout.Time)) == "step")
        {
            throw file.Refusal("the times are steps of an unknown length. Add --set Input:TimeUnit=h, or d, s, ms or us.");
        }

        if (_numbers.Most < 100_000_000)
        {
            note("the times are small numbers, and are read as seconds. If they count something else, set Input:TimeUnit");
        }

        return layout;
    }

    /// <summary>Counts the values that can be read in only the first, or only the second, of two ways.</summary>
    private sealed class Ballot
    {
        private long _first;
        private long _second;
        private string? _firstExample;
        private string? _secondExample;
        private string? _ambiguousExample;

        public bool HasEvidence => _first + _second > 0;

        public string Doubt => HasEvidence ? $"{_firstExample} but {_secondExample}" : $"{_ambiguousExample}, which reads both ways";

        public void See(bool fitsFirst, bool fitsSecond, bool differ, ReadOnlySpan<byte> text, long line)
        {
            if (fitsFirst && fitsSecond && differ)
            {
                _ambiguousExample ??= Example(text, line);
            }
            else if (fitsFirst && !fitsSecond && _first++ == 0)
            {
                _firstExample = Example(text, line);
            }
            else if (fitsSecond && !fitsFirst && _second++ == 0)
            {
                _secondExample = Example(text, line);
            }
        }

        /// <summary>
        /// Whether the first way won; null if neither did. The loser's values are rejected one by one, so a majority is enough,
        /// unless some value would pass unnoticed in the wrong way.
        /// </summary>
        public bool? Decide()
        {
            var (most, fewest) = (Math.Max(_first, _second), Math.Min(_first, _second));
            var isSettled = _ambiguousExample is null ? most > fewest || most == 0 : most > 10 * fewest;
            return isSettled ? _first >= _second : null;
        }

        private static string Example(ReadOnlySpan<byte> text, long line) =>
            $"line {line} has {TerminalText.Quote(Encoding.UTF8.GetString(text))}";
    }
}
