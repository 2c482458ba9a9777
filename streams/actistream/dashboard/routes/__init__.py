"""The dashboard's routes. The application's guard checks the `access` of each."""

from litestar import Router
from litestar.di import Provide

from actistream.dashboard.routes import (
    administration,
    alerts,
    assets,
    course,
    devices,
    notes,
    operations,
    patients,
    phone,
    profile,
    programme,
    roster,
    sign_in,
    team,
    trial,
    upload,
)
from actistream.dashboard.routes.pages import read_form
from actistream.dashboard.routes.problems import HANDLERS

router = Router(
    "/",
    route_handlers=[
        assets.asset,
        sign_in.sign_in_page,
        sign_in.submit_key,
        sign_in.router,
        team.router,
        patients.patients_page,
        patients.patient_page,
        course.course_page,
        course.report_page,
        course.add_event,
        course.remove_event,
        devices.change_device,
        notes.notes_page,
        notes.write_note,
        programme.programme_page,
        programme.save_programme,
        programme.discharge_patient,
        roster.roster_page,
        roster.send_roster,
        profile.new_patient_page,
        profile.add_patient,
        profile.profile_page,
        profile.save_profile,
        upload.upload_page,
        upload.upload_files,
        phone.phone_page,
        phone.create_address,
        phone.revoke_address,
        alerts.alerts_page,
        alerts.patient_alerts_page,
        alerts.review_alert,
        trial.trial_page,
        operations.operations_page,
        administration.router,
    ],
    dependencies={"form": Provide(read_form)},
    exception_handlers=HANDLERS,
    include_in_schema=False,
)
