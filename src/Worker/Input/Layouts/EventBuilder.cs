using System.Buffers.Text;
using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Values;

namespace LHGstore.Worker.Input.Layouts;

/// <summary>
/// Turns the cells of one record, of any format, into an event. Where the record gives no id or no time, that is left
/// empty for the caller, who knows the record's position.
/// </summary>
internal sealed class EventBuilder(InputSettings settings)
{
    private readonly TimeZoneInfo? _zone = settings.TimeZone == "UTC" ? null : TimeZoneInfo.FindSystemTimeZoneById(settings.TimeZone);
    private readonly bool _normalizes = settings.NormalizeAccounts == AccountNormalization.Standard;
    private readonly string[] _cancelStatuses = [.. settings.CancelStatuses];
    private readonly byte[] _scratch = new byte[AmountText.BufferBytes];
    private readonly char[] _status = new char[LedgerEvent.MaxTextBytes];

    public RejectReason? Build(EventBatch batch, ReadOnlySpan<Cell> cells, Layout layout, out LedgerEvent result)
    {
        result = default;
        if (layout.Duplicate is not null)
        {
            return Reasons.Duplicate(layout.Duplicate);
        }

        var row = new CellReader(batch, cells, layout);
        result.Kind = layout.Type.Length == 0 ? EventKind.Transfer : ReadKind(ref row);
        if (result.Kind == EventKind.Transfer)
        {
            result.Id = row.ReadIdentifier(layout.Id, "id");
            if (layout.Status.Length > 0 && IsCancelled(ref row, cells[layout.Status[0]]))
            {
                result.Kind = EventKind.Cancel;
                return row.Problem;
            }

            result.From = ReadAccount(ref row, layout.From, "sender");
            result.To = ReadAccount(ref row, layout.To, "receiver");
            result.Currency = row.Read(layout.Currency, "currency").Range;
            ReadAmount(ref row, ref result);
        }
        else if (result.Kind == EventKind.Cancel)
        {
            result.Id = row.ReadIdentifier(row.Has(layout.Id) ? layout.Id : layout.CancelId, "id");
            return row.Problem;
        }
        else
        {
            result.From = ReadAccount(ref row, layout.Account, "account");
            result.Id = result.Kind == EventKind.Flag ? row.Read(layout.Reason, "reason").Range : default;
        }

        ReadTime(ref row, ref result);
        return row.Problem;
    }

    private static EventKind ReadKind(ref CellReader row)
    {
        var layout = row.Layout;
        if (layout.TypeRule == TypeRule.Foreign && row.Has(layout.From) && row.Has(layout.To))
        {
            return EventKind.Transfer;
        }

        var type = row.Batch[row.Read(layout.Type, "type").Range];
        EventKind? kind = type.IsEmpty || Ascii.EqualsIgnoreCase(type, "transfer"u8) ? EventKind.Transfer
            : Ascii.EqualsIgnoreCase(type, "cancel"u8) ? EventKind.Cancel
            : Ascii.EqualsIgnoreCase(type, "flag"u8) ? EventKind.Flag
            : Ascii.EqualsIgnoreCase(type, "unflag"u8) ? EventKind.Unflag
            : null;
        if (kind is null && layout.TypeRule == TypeRule.Strict)
        {
            row.Fail(Reasons.UnknownType(type));
        }

        return kind ?? EventKind.Transfer;
    }

    private static RejectReason Absent(int[] field, string name) => Reasons.Missing(field.Length > 0 || name == "account"
        ? $"The {name} is missing or empty."
        : $"The record has no {name}. If it is under an unusual name, give that in Input:Fields.");

    private bool IsCancelled(ref CellReader row, Cell first)
    {
        var text = row.Batch[first.Kind == CellKind.Boolean ? first.Range : row.Read(row.Layout.Status, "status").Range];
        var status = _status.AsSpan(0, Encoding.UTF8.GetChars(text, _status)).Trim();
        foreach (var cancelling in _cancelStatuses)
        {
            if (status.Equals(cancelling, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }

    private TextRange ReadAccount(ref CellReader row, int[] field, string name)
    {
        var account = row.ReadIdentifier(field, name);
        var text = row.Batch[account];
        if (text.IsEmpty || (text[0] <= ' ' && Spaces.Trim(text).IsEmpty))
        {
            row.Fail(Absent(field, name));
        }
        else if (_normalizes && AccountText.Normalize(text, _scratch.AsSpan(0, AccountText.BufferBytes)) is > 0 and var length)
        {
            return row.Batch.AddText(_scratch.AsSpan(0, length));
        }

        return account;
    }

    private void ReadAmount(ref CellReader row, ref LedgerEvent result)
    {
        var cell = row.Read(row.Layout.Amount, "amount");
        var isPlain = cell.Kind == CellKind.Number || row.Layout.DecimalMark != DecimalMark.Comma;
        if (isPlain && AmountText.IsCanonical(row.Batch[cell.Range]))
        {
            result.Amount = cell.Range;
        }
        else if (cell.IsEmpty)
        {
            row.Fail(Absent(row.Layout.Amount, "amount"));
        }
        else
        {
            RewriteAmount(ref row, cell, ref result);
        }
    }

    private void RewriteAmount(ref CellReader row, Cell cell, ref LedgerEvent result)
    {
        var layout = row.Layout;
        var text = Spaces.Trim(row.Batch[cell.Range]);
        var scale = Utf8Parser.TryParse(row.Batch[row.Read(layout.Scale, "scale").Range], out int own, out _) ? own : layout.DecimalScale;
        string? problem;
        int length;

        // Base64 that starts with a digit is a negative number, so plain amounts cannot be mistaken for it.
        if (cell.Kind == CellKind.Text && scale is not null && text is [not (>= (byte)'0' and <= (byte)'9'), ..])
        {
            problem = AmountText.FromBase64(text, scale.Value, _scratch, out length);
        }
        else if (cell.Kind == CellKind.Number || layout.DecimalMark == DecimalMark.Auto)
        {
            problem = AmountText.FromPlain(text, _scratch, out length);
            problem = problem != AmountText.NotANumber ? problem
                : text.EndsWith((byte)'=') ? $"{problem}. For Kafka Connect's base64 decimals, set Input:DecimalScale"
                : text.Contains((byte)',') ? $"{problem}. For grouped digits or a decimal comma, set Input:DecimalMark"
                : problem;
        }
        else
        {
            problem = LocalAmount.Read(text, layout.DecimalMark, _scratch, out length, out var symbol);
            if (problem is null && result.Currency.Length == 0 && !symbol.SequenceEqual(layout.UsualSymbol))
            {
                result.Currency = row.Batch.AddText(symbol);
            }
        }

        if (problem is not null)
        {
            row.Fail(Reasons.BadAmount(text, problem));
        }

        result.Amount = row.Batch.AddText(_scratch.AsSpan(0, length));
    }

    private void ReadTime(ref CellReader row, ref LedgerEvent result)
    {
        var layout = row.Layout;
        var text = row.Batch[row.ReadTime().Range];
        result.HasOwnTime = !text.IsEmpty;
        if (text.IsEmpty || TimeText.TryReadUtc(text, out result.Time))
        {
            return;
        }

        text = Spaces.Trim(text);
        var number = _scratch.AsSpan(0, Math.Min(text.Length, _scratch.Length));
        text[..number.Length].Replace(number, (byte)',', (byte)(layout.TimeUnit == TimeUnit.Excel ? '.' : ','));
        var problem = !layout.HasCompactDates && TimeText.TryReadNumber(number, out var count)
            ? TimeText.FromNumber(count, layout.TimeUnit, out result.Time)
                ?? CalendarTime.ToUtc(ref result.Time, layout.TimeUnit == TimeUnit.Excel ? _zone : null)
            : CalendarTime.Read(text, layout.DateOrder, _zone, out result.Time);
        problem = layout.IsDelimited && AccountText.IsRuined(text) ? "was rounded by a spreadsheet" : problem;
        if (problem is not null)
        {
            row.Fail(Reasons.BadTime(text, problem));
        }
    }
}
