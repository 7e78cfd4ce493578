//! Receives the shapes of a layout and writes them as SVG. Unlike the writer that comes with
//! `layout-rs`, it leaves colours to a style sheet and uses no ids, so a page can hold several
//! drawings, in light and in dark.

use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;

use crate::report::markup::escape;

/// Of the monospaced font in `drawing.css`, in pixels.
pub(super) const CHARACTER_WIDTH: usize = 8;
const LINE_HEIGHT: f64 = 16.0;
const ARROW_LENGTH: f64 = 9.0;
const MARGIN: f64 = 6.0;

#[derive(Default)]
pub(super) struct Canvas {
    shapes: String,
    /// Apart from the shapes, so that no edge is painted over a label.
    labels: String,
    /// The top left and bottom right corners of what has been drawn.
    bounds: Option<(Point, Point)>,
}

impl Canvas {
    pub(super) fn size(&self) -> Point {
        self.bounds.map_or(Point::zero(), |(low, high)| high.sub(low))
    }

    pub(super) fn finish(self, attributes: &str) -> String {
        let Point { x, y } = self.bounds.map_or(Point::zero(), |(low, _)| low);
        let Point { x: width, y: height } = self.size();
        format!(
            "<svg class=\"drawing\" {attributes} width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"{x:.0} {y:.0} {width:.0} {height:.0}\">\n{}{}</svg>\n",
            self.shapes, self.labels
        )
    }

    fn cover(&mut self, centre: Point, size: Point) {
        let reach = size.scale(0.5).add(Point::splat(MARGIN));
        let (first, last) = (centre.sub(reach), centre.add(reach));
        let (low, high) = self.bounds.unwrap_or((first, last));
        let low = Point::new(low.x.min(first.x), low.y.min(first.y));
        self.bounds = Some((low, Point::new(high.x.max(last.x), high.y.max(last.y))));
    }

    /// An arrow head at `tip`, for a curve that comes from the direction of `from`.
    fn head(&mut self, from: Point, tip: Point) {
        let back = from.sub(tip).scale(ARROW_LENGTH / from.distance_to(tip).max(f64::EPSILON));
        let (base, side) = (tip.add(back), Point::new(back.y, -back.x).scale(0.4));
        let corners = [tip, base.add(side), base.sub(side)].map(pair).join(" ");
        self.shapes += &format!("<polygon points=\"{corners}\"/>\n");
    }
}

fn pair(point: Point) -> String {
    format!("{:.1},{:.1}", point.x, point.y)
}

impl RenderBackend for Canvas {
    fn draw_rect(
        &mut self,
        corner: Point,
        size: Point,
        _: &StyleAttr,
        attributes: Option<String>,
        _: Option<ClipHandle>,
    ) {
        self.cover(corner.add(size.scale(0.5)), size);
        let (Point { x, y }, Point { x: width, y: height }) = (corner, size);
        let attributes = attributes.unwrap_or_default();
        self.shapes += &format!(
            "<rect {attributes} x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.0}\" height=\"{height:.0}\"/>\n"
        );
    }

    fn draw_line(&mut self, start: Point, stop: Point, _: &StyleAttr, _: Option<String>) {
        self.shapes += &format!("<path d=\"M{} L{}\"/>\n", pair(start), pair(stop));
    }

    fn draw_circle(&mut self, centre: Point, size: Point, _: &StyleAttr, _: Option<String>) {
        self.cover(centre, size);
        let (Point { x, y }, radius) = (centre, size.x / 2.0);
        self.shapes += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\"/>\n");
    }

    fn draw_text(&mut self, centre: Point, text: &str, _: &StyleAttr) {
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        for (index, line) in lines.iter().enumerate() {
            let offset = index as f64 - (lines.len() - 1) as f64 / 2.0;
            let at @ Point { x, y } = centre.add(Point::new(0.0, offset * LINE_HEIGHT));
            self.cover(
                at,
                Point::new((line.chars().count() * CHARACTER_WIDTH) as f64, LINE_HEIGHT),
            );
            self.labels +=
                &format!("<text x=\"{x:.1}\" y=\"{y:.1}\">{}</text>\n", escape(line.trim_end()));
        }
    }

    /// `path` is the start with its control point, then each further point after its control point.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        (at_start, at_end): (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        let (&[(start, leaving), ..], &[.., (arriving, end)]) = (path, path) else { return };
        let mut curve = format!("M{} C{}", pair(start), pair(leaving));
        for (index, &(control, point)) in path[1..].iter().enumerate() {
            self.cover(control, Point::zero());
            self.cover(point, Point::zero());
            curve +=
                &format!(" {}{} {}", if index == 0 { "" } else { "S" }, pair(control), pair(point));
        }
        self.shapes += &format!("<path d=\"{curve}\"/>\n");
        if at_start {
            self.head(leaving, start);
        }
        if at_end {
            self.head(arriving, end);
        }
    }

    /// Only record shapes are clipped, and no graph has one.
    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
