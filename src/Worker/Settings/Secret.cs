namespace LHGstore.Worker.Settings;

/// <summary>Text that stays out of logs, even where the record that holds it is printed whole.</summary>
internal sealed record Secret(string Value)
{
    public override string ToString() => "(hidden)";
}
